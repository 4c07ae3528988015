import type { PeerId } from "../../../actors/address.ts";
import type { HeldRecord, RecordRef } from "../../../actors/record.ts";
import { limitExceeded } from "../../base/errors.ts";
import { LIMITS, SWEEP_WORK_PER_PERIOD } from "../../base/limits.ts";
import { contains, type KeyRange } from "../../base/ranges.ts";
import type { Placement } from "../../overlay/placement.ts";
import { isIndexEntry } from "../model/indexes.ts";
import type { Change, OwnerDigest } from "../model/schemas.ts";
import { SortedRecords } from "./sorted-records.ts";

/** Records by owner. A peer has three: what it owns, what it hosts, and what it keeps copies of. */
export class Ledger {
  readonly #byOwner = new Map<PeerId, SortedRecords>();
  #auditing: Iterator<readonly HeldRecord[]> = this.#auditChunks();

  constructor(readonly placement: Placement) {}

  owners(): PeerId[] {
    return [...this.#byOwner.keys()];
  }

  /** For reading only: an owner with no records gets a table that is not kept. */
  of(owner: PeerId): SortedRecords {
    return this.#byOwner.get(owner) ?? new SortedRecords(this.placement);
  }

  get(ref: RecordRef): HeldRecord | undefined {
    return this.#byOwner.get(ref.owner)?.get(ref);
  }

  /** Undefined removes the record. */
  set(ref: RecordRef, record: HeldRecord | undefined): void {
    const records = this.of(ref.owner);
    if (record) records.put(record);
    else records.delete(ref);
    if (records.isEmpty) this.#byOwner.delete(ref.owner);
    else this.#byOwner.set(ref.owner, records);
  }

  apply({ puts, drops }: Change): void {
    for (const ref of drops) this.set(ref, undefined);
    for (const record of puts) this.set(record, record);
  }

  /** Throws if these would take an owner past its limit. The owner checks, and so does each home. */
  checkRoom(owner: PeerId, puts: readonly HeldRecord[]): void {
    const held = this.of(owner);
    const room = LIMITS.recordsPerOwner - held.size;
    if (puts.length <= room || puts.filter((put) => !isIndexEntry(put) && !held.get(put)).length <= room) {
      return;
    }
    throw limitExceeded(
      `an owner is limited to ${LIMITS.recordsPerOwner} records; register the rest through another peer`,
    );
  }

  forget(owner: PeerId): void {
    this.#byOwner.delete(owner);
  }

  within(spans: readonly KeyRange[]): HeldRecord[] {
    return [...this.#byOwner.values()].flatMap((records) => spans.flatMap((span) => records.within(span)));
  }

  hasAnyIn(spans: readonly KeyRange[]): boolean {
    return this.#byOwner.values().some((records) => spans.some((span) => records.first(span)));
  }

  /** Of the records whose keys, not points, are in the range. */
  count(range: KeyRange): number {
    const span = this.placement.spanOf(range);
    if (span !== range) return this.within([span]).filter(({ key }) => contains(range, key)).length;
    let count = 0;
    for (const records of this.#byOwner.values()) count += records.count(span);
    return count;
  }

  /** One for each owner with records in the spans. */
  digests(spans: readonly KeyRange[]): OwnerDigest[] {
    return [...this.#byOwner].map(([owner, records]) => ({ owner, digest: records.digest(spans) }))
      .filter(({ digest }) => digest !== 0);
  }

  /** Goes on recomputing digests from the records, since a digest can be corrupt too. Returns the records passed. */
  audit(budget = SWEEP_WORK_PER_PERIOD): HeldRecord[] {
    const passed: HeldRecord[] = [];
    if (budget === Infinity) this.#auditing = this.#auditChunks();
    while (passed.length < budget) {
      const next = this.#auditing.next();
      if (next.done) {
        this.#auditing = this.#auditChunks();
        break;
      }
      passed.push(...next.value);
    }
    return passed;
  }

  *#auditChunks(): Generator<readonly HeldRecord[]> {
    for (const [owner, records] of this.#byOwner) {
      for (let at = 0; at < records.chunks.length; at++) yield records.audit(at);
      if (records.isEmpty && this.#byOwner.get(owner) === records) this.#byOwner.delete(owner);
    }
  }
}
