import type { PeerId } from "../../../actors/address.ts";
import { compareKeys } from "../../../actors/labels.ts";
import { type HeldRecord, identityOf, type RecordRef, sameIdentity } from "../../../actors/record.ts";
import { firstIndex, type KeyRange } from "../../base/ranges.ts";

/** A home's word that a view held every acknowledged write. The times are the reader's, from when it asked. */
export interface Vouch {
  readonly at: number;
  readonly wall: number;
  /** For this long, no write is acknowledged without the view. */
  readonly leaseMs: number;
  /** The members that the home could not reach. */
  readonly unreachable: number;
}

export interface ShareListener {
  changed(addedBytes: number): void;
  /** It is no longer fed, and only good for stale reads. */
  cutOff(): void;
  /** Not even for those. */
  spoiled(): void;
}

/** What a record takes in memory besides its text. */
const RECORD_BYTES = 250;

/** One home's part of a view. Open to the chaos actor. */
export class Share {
  bytes: number;
  /** Its view has no more use for it. */
  isClosed = false;

  /** The records are in order. */
  constructor(
    readonly id: number,
    readonly home: PeerId,
    readonly range: KeyRange,
    readonly arcs: readonly KeyRange[],
    readonly records: HeldRecord[],
    public vouch: Vouch,
    readonly listener: ShareListener,
  ) {
    this.bytes = records.reduce((sum, record) => sum + bytesOf(record), 0);
  }

  /** Undefined removes the record. */
  set(ref: RecordRef, record: HeldRecord | undefined): void {
    const { records } = this;
    const at = this.indexOf(identityOf(ref));
    const replaces = at < records.length && sameIdentity(records[at], ref);
    const [before] = records.splice(at, Number(replaces), ...record ? [record] : []);
    const addedBytes = bytesOf(record) - bytesOf(before);
    this.bytes += addedBytes;
    if (!this.isClosed) this.listener.changed(addedBytes);
  }

  /** Of the first record whose identity is at or after the bound. */
  indexOf(bound: string): number {
    return firstIndex(this.records.length, (i) => compareKeys(identityOf(this.records[i]), bound) >= 0);
  }

  endLease(): void {
    this.vouch = { ...this.vouch, leaseMs: 0 };
  }
}

function bytesOf(record: HeldRecord | undefined): number {
  return record ? RECORD_BYTES + JSON.stringify(record).length : 0;
}
