import type { PeerId } from "../../../actors/address.ts";
import { keyOf } from "../../../actors/labels.ts";
import type { HeldRecord } from "../../../actors/record.ts";
import type { PeerContext } from "../../base/context.ts";
import { anyContains, type KeyRange } from "../../base/ranges.ts";
import { isIndexEntry } from "../model/indexes.ts";
import type { Change, OwnerDigest } from "../model/schemas.ts";
import type { Ledger } from "../table/ledger.ts";
import type { ProofChecker } from "../table/proof-checker.ts";
import type { Reconciler } from "../table/reconcile.ts";
import { COPIED_RECORDS } from "./copies.ts";
import type { HomeRecords } from "./home-records.ts";
import type { Leases } from "./leases.ts";

const SAMPLED_FROM = 64;
const SAMPLE_EVERY = 8;

/** What is left of a claim, which shrinks if the ring changes meanwhile. */
type Ranges = () => readonly KeyRange[];

/** Puts into the nodes what copies have of a range. A copy only ever adds: it is the owners who say what must go. */
export class Rebuilder {
  constructor(
    private readonly context: PeerContext,
    private readonly proofChecker: ProofChecker,
    private readonly reconciler: Reconciler,
    private readonly leases: Leases,
    private readonly hosted: HomeRecords,
    private readonly copies: Ledger,
  ) {}

  /** They were checked when they came, but memory can be corrupt. */
  async fromOwnCopies(ranges: Ranges): Promise<void> {
    const missing = this.copies.within(ranges()).filter((record) => !this.hosted.ledger.get(record));
    await this.#restore(await this.proofChecker.genuine(missing), ranges);
  }

  async fromCopiesAt(peer: PeerId, { owner, digest }: OwnerDigest, ranges: Ranges): Promise<void> {
    const into = this.hosted.ledger;
    if (into.of(owner).digest(ranges()) === digest) return;
    const apply = ({ puts }: Change): Promise<void> => this.#restore(puts, ranges);
    await this.reconciler.pull({ peer, source: COPIED_RECORDS, owner, into, apply }, ranges());
  }

  async #restore(copies: readonly HeldRecord[], ranges: Ranges): Promise<void> {
    const { context, leases, hosted } = this;
    // A write with no node above it here goes round by the root's home. A sample builds the nodes that spare the rest that.
    if (copies.length > SAMPLED_FROM) {
      await this.#restore(copies.filter((_, i) => i % SAMPLE_EVERY === 0), ranges);
    }
    const claimed = ranges();
    const puts = copies.filter((record) =>
      anyContains(claimed, hosted.ledger.placement.pointOf(record.key)) && !hosted.ledger.get(record) &&
      !leases.hasLapsed(record) && isFiledRightly(record)
    );
    context.counters.add("records_restored_from_copies", "", puts.length);
    await hosted.apply({ puts, drops: [] });
  }
}

/** A copy under the wrong key would pass for a second record, which a watcher could not tell from the real one. */
function isFiledRightly(record: HeldRecord): boolean {
  return isIndexEntry(record) || record.key === keyOf(record.name);
}
