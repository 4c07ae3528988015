import * as v from "valibot";
import type { PeerId } from "../../../actors/address.ts";
import type { PeerContext } from "../../base/context.ts";
import { messageOf } from "../../base/errors.ts";
import { type KeyRange, subtract } from "../../base/ranges.ts";
import { Deadline, isTransient } from "../../base/retry.ts";
import { patienceMs } from "../../base/timings.ts";
import { idsOf, MemberSchema } from "../../overlay/member.ts";
import type { MemberTable } from "../../overlay/member-table.ts";
import { type Calls, procedure } from "../../transport/calls.ts";
import { LeasesSchema, type OwnerDigest, OwnerDigestsSchema, RangesSchema } from "../model/schemas.ts";
import type { Ledger } from "../table/ledger.ts";
import type { FormerHolders } from "./former-holders.ts";
import type { Leases } from "./leases.ts";
import type { RangeOwnership } from "./range-ownership.ts";
import type { Rebuilder } from "./rebuilder.ts";
import type { Succession } from "./succession.ts";
import type { TreeBroadcast } from "./tree-broadcast.ts";

/** `released`: in the member's view the ranges are the asker's, and none of their records is still in its nodes or in a view that it feeds. */
const CLAIM = procedure(
  "claim",
  v.object({ me: MemberSchema, ranges: RangesSchema }),
  v.object({ released: v.boolean(), copies: OwnerDigestsSchema, leases: LeasesSchema }),
);

export function serveClaims(
  calls: Calls,
  members: MemberTable,
  isStillServing: (ranges: readonly KeyRange[]) => boolean,
  leases: Leases,
  copies: Ledger,
): void {
  calls.serve(CLAIM, ({ me, ranges }, asker) => {
    members.hear(me);
    const released = subtract(ranges, members.ring.rangesOf(asker.id)).length === 0 &&
      !isStillServing(ranges);
    const digests = released ? copies.digests(ranges) : [];
    const owners = released ? [...digests.map(({ owner }) => owner), ...leases.movedGuests()] : [];
    return { released, copies: digests, leases: leases.report(owners) };
  });
}

/** Takes ranges through the states `claiming` and `rebuilding`. */
export class Claims {
  readonly #underWay = new Set<number>();

  constructor(
    private readonly context: PeerContext,
    private readonly calls: Calls,
    private readonly members: MemberTable,
    private readonly ownership: RangeOwnership,
    private readonly succession: Succession,
    private readonly broadcast: TreeBroadcast,
    private readonly leases: Leases,
    private readonly formerHolders: FormerHolders,
    private readonly rebuilder: Rebuilder,
  ) {}

  pursue(claim: number, isGain = false): void {
    const { clock } = this.context;
    if (this.#underWay.has(claim)) return;
    this.#underWay.add(claim);
    const formerHome = isGain ? this.succession.formerHome : undefined;
    // Not at once: this is called from the middle of changes to the ring.
    clock.soon(() =>
      clock.spawn(this.#pursue(claim, formerHome).finally(() => this.#underWay.delete(claim)))
    );
  }

  /** The range stays closed until this has worked, since an answer from half a rebuild would pass for complete. */
  async #pursue(claim: number, formerHome?: PeerId): Promise<void> {
    const { context, members, ownership, rebuilder } = this;
    const ranges = () => ownership.rangesOf(claim);
    const isBystander = members.isLarge && await this.succession.inherit(ranges(), formerHome);
    const all = members.liveOthers();
    const unheard = isBystander ? all.filter((member) => !isBystander(member)) : all;
    const concerned =
      await this.#persist(claim, context.id, () => this.broadcast.concerned(idsOf(unheard), ranges)) ?? [];
    const copiesAt = await Promise.all(
      concerned.map((peer) => this.#persist(claim, peer, () => this.#askForRelease(peer, claim))),
    );
    ownership.released(claim);

    await this.#persist(claim, context.id, () => rebuilder.fromOwnCopies(ranges));
    for (const [i, peer] of concerned.entries()) {
      for (const copies of copiesAt[i] ?? []) {
        await this.#persist(claim, peer, () => rebuilder.fromCopiesAt(peer, copies, ranges));
      }
    }
    const indifferent = new Set(idsOf(all)).difference(new Set(concerned));
    ownership.rebuilt(claim, idsOf(members.live()).filter((id) => !indifferent.has(id)));
  }

  /** Repeats a step while it fails or gives null. Null once the peer that it needs is gone, or the claim is void. */
  async #persist<Result>(
    claim: number,
    peer: PeerId,
    step: () => Promise<Result | null>,
  ): Promise<Result | null> {
    const { context, members, ownership } = this;
    const backoff = new Deadline(context, { timeoutMs: Infinity });
    const isNeeded = (): boolean =>
      ownership.rangesOf(claim).length > 0 && (peer === context.id || members.isLive(peer));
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
  async #askForRelease(peer: PeerId, claim: number): Promise<readonly OwnerDigest[] | null> {
    const request = { me: this.members.self, ranges: this.ownership.rangesOf(claim) };
    const reply = await this.calls.call(peer, CLAIM, request, patienceMs(this.context));
    if (!reply.released) return null;
    this.leases.learn(reply.leases);
    if (reply.copies.length > 0) this.formerHolders.add(peer);
    return reply.copies;
  }
}
