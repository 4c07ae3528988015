import * as v from "valibot";
import type { PeerId } from "../../../actors/address.ts";
import { keyOf } from "../../../actors/labels.ts";
import type { HeldRecord } from "../../../actors/record.ts";
import { messageOf } from "../../base/errors.ts";
import { anyContains, type KeyRange, subtract } from "../../base/ranges.ts";
import { Deadline, isTransient } from "../../base/retry.ts";
import { MemberSchema } from "../../overlay/member.ts";
import { procedure } from "../../transport/calls.ts";
import { TreeBroadcast } from "./tree-broadcast.ts";
import { COPIED_RECORDS, type Copies } from "./copies.ts";
import { isIndexEntry } from "../model/indexes.ts";
import type { Ledger } from "../table/ledger.ts";
import type { RegistryParts } from "../parts.ts";
import { patienceMs, reconcile } from "../table/reconcile.ts";
import {
  type Change,
  LeasesSchema,
  type OwnerDigest,
  OwnerDigestsSchema,
  RangesSchema,
} from "../model/schemas.ts";
import type { Claim } from "./range-ownership.ts";

/** `released`: in the member's view the ranges are the asker's, and none of their records is still in its nodes. */
const CLAIM = procedure(
  "claim",
  v.object({ me: MemberSchema, ranges: RangesSchema }),
  v.object({ released: v.boolean(), copies: OwnerDigestsSchema, leases: LeasesSchema }),
);

const SAMPLED_FROM = 64;
const SAMPLE_EVERY = 8;

/** Takes over a range: waits until every member has let go of it, then rebuilds what is missing from the copies. */
export class Claims {
  readonly #parts: RegistryParts;
  readonly #copies: Copies;
  readonly #broadcast: TreeBroadcast;

  constructor(parts: RegistryParts, copies: Copies, owned: Ledger) {
    const { context, calls, members, ring, leases, hosted, ownership } = this.#parts = parts;
    this.#copies = copies;
    this.#broadcast = new TreeBroadcast(
      parts,
      (ranges) =>
        this.#stillHosts(ranges) ||
        [owned, hosted.ledger, copies.ledger].some((ledger) => ledger.hasAnyIn(ranges)),
    );

    ownership.claimed.on((claim) => context.clock.soon(() => context.clock.spawn(this.#pursue(claim))));
    calls.serve(CLAIM, ({ me, ranges }, asker) => {
      members.hear(me);
      const released = !this.#stillHosts(ranges) && subtract(ranges, ring.rangesOf(asker.id)).length === 0;
      const digests = released ? copies.ledger.digests(ranges) : [];
      return { released, copies: digests, leases: leases.report(digests.map(({ owner }) => owner)) };
    });
  }

  #stillHosts(ranges: readonly KeyRange[]): boolean {
    const { sweep, ring } = this.#parts;
    return sweep.displaced().some((node) =>
      node.records.size > 0 && anyContains(ranges, ring.placement.pointOf(node.label))
    );
  }

  /** The range stays closed until this has worked, since an answer from half a rebuild would pass for complete. */
  async #pursue(claim: Claim): Promise<void> {
    const { context, members, ownership } = this.#parts;
    const all = members.liveOthers().map(({ id }) => id);
    const others = await this.#persist(claim, context.id, () => this.#broadcast.concerned(all, claim)) ?? [];
    const copiesAt = await Promise.all(
      others.map((peer) => this.#persist(claim, peer, () => this.#askForRelease(peer, claim))),
    );
    await this.#persist(
      claim,
      context.id,
      () => this.#restoreFromOwn(claim),
    );
    for (const [i, peer] of others.entries()) {
      await this.#persist(claim, peer, () => this.#restoreFrom(peer, copiesAt[i] ?? [], claim));
    }
    ownership.completeClaim(claim, new Set(all).difference(new Set(others)));
  }

  /** Repeats a step while it fails or gives null. Null once the peer that it needs is gone, or the claim is void. */
  async #persist<Result>(
    claim: Claim,
    peer: PeerId,
    step: () => Promise<Result | null>,
  ): Promise<Result | null> {
    const { context, members } = this.#parts;
    const backoff = new Deadline(context, { timeoutMs: Infinity });
    const isNeeded = (): boolean => claim.ranges.length > 0 && (peer === context.id || members.isLive(peer));
    let hasLogged = false;
    while (isNeeded()) {
      try {
        const result = await step();
        if (result !== null) return result;
      } catch (error) {
        if (context.clock.stopped) throw error;
        if (!isTransient(error) && !hasLogged) {
          context.log("error", "could not rebuild a range", { peer, error: messageOf(error) });
          hasLogged = true;
        }
      }
      if (isNeeded()) await backoff.pause();
    }
    return null;
  }

  /** Gives what the member keeps copies of in the range, or null if it has yet to let go. */
  async #askForRelease(peer: PeerId, claim: Claim): Promise<readonly OwnerDigest[] | null> {
    const { context, calls, members, leases } = this.#parts;
    const request = { me: members.self, ranges: [...claim.ranges] };
    const reply = await calls.call(peer, CLAIM, request, patienceMs(context));
    if (!reply.released) return null;
    leases.learn(reply.leases);
    if (reply.copies.length > 0) this.#copies.formerHolders.add(peer);
    return reply.copies;
  }

  /** They were checked when they came, but memory can be corrupt. */
  async #restoreFromOwn(claim: Claim): Promise<void> {
    const { hosted, proofChecker } = this.#parts;
    const missing = this.#copies.ledger.within(claim.ranges).filter((record) => !hosted.ledger.get(record));
    await this.#restore(await proofChecker.genuine(missing), claim);
  }

  async #restoreFrom(peer: PeerId, copies: readonly OwnerDigest[], claim: Claim): Promise<void> {
    const { members, hosted } = this.#parts;
    for (const { owner, digest } of copies) {
      if (!members.isLive(peer) || hosted.ledger.of(owner).digest(claim.ranges) === digest) continue;
      const apply = ({ puts }: Change): Promise<void> => this.#restore(puts, claim);
      await reconcile(
        this.#parts,
        { peer, source: COPIED_RECORDS, owner, into: hosted.ledger, apply },
        claim.ranges,
      );
    }
  }

  /** A copy only ever adds: it is the owners who say what should not be there. */
  async #restore(copies: readonly HeldRecord[], claim: Claim): Promise<void> {
    const { context, ring, leases, hosted } = this.#parts;
    // A write with no node above it here goes round by the root's home. A sample builds the nodes that spare the rest that.
    if (copies.length > SAMPLED_FROM) {
      await this.#restore(copies.filter((_, i) => i % SAMPLE_EVERY === 0), claim);
    }
    const puts = copies.filter((record) =>
      anyContains(claim.ranges, ring.placement.pointOf(record.key)) && !hosted.ledger.get(record) &&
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
