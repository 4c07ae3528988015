/**
 * A peer that gains a range needs a word from every member. In a large overlay nearly all have nothing to say of it, so
 * they say so along a tree of links, at two frames each, and only the rest are asked one by one.
 */
import * as v from "valibot";
import type { PeerId } from "../../../actors/address.ts";
import type { PeerContext } from "../../base/context.ts";
import { type KeyRange, subtract } from "../../base/ranges.ts";
import { orNull } from "../../base/retry.ts";
import { PERIODS } from "../../base/timings.ts";
import { MemberSchema } from "../../overlay/member.ts";
import type { MemberTable } from "../../overlay/member-table.ts";
import { type Calls, procedure } from "../../transport/calls.ts";
import type { Router } from "../../transport/router.ts";
import { RangesSchema } from "../model/schemas.ts";

const RequestSchema = v.object({
  claimant: MemberSchema,
  ranges: RangesSchema,
  /** Those that the receiver is to ask, or to pass the question on to. */
  members: v.array(v.string()),
  forMs: v.pipe(v.number(), v.minValue(0), v.finite()),
});
type Request = v.InferOutput<typeof RequestSchema>;

/** Answers with those of the members that have not said that they are indifferent. */
const BROADCAST = procedure("canvass", RequestSchema, v.array(v.string()));

/** Each step leaves the next this share of its time, so that a partial answer still gets back. */
const PASSED_ON = 0.9;
const FEW = 8;

export class TreeBroadcast {
  /** `hasStakeIn` says whether this peer owns, hosts or keeps copies of any record there. */
  constructor(
    private readonly context: PeerContext,
    private readonly calls: Calls,
    private readonly router: Router,
    private readonly members: MemberTable,
    private readonly hasStakeIn: (ranges: readonly KeyRange[]) => boolean,
  ) {
    calls.serve(BROADCAST, (request) => {
      members.hear(request.claimant);
      return this.#conduct(request);
    });
  }

  /** Leaves out those of the members that agree that the ranges are this peer's, and have no stake in them. */
  async concerned(members: readonly PeerId[], ranges: () => KeyRange[]): Promise<PeerId[]> {
    const { context, members: table } = this;
    let left = [...members];
    for (let before = Infinity; table.isLarge && left.length > FEW && left.length < before;) {
      before = left.length;
      const request = {
        claimant: table.self,
        ranges: ranges(),
        forMs: PERIODS.broadcastWaits * context.periodMs,
      };
      left = await this.#conduct({ ...request, members: left });
    }
    return left;
  }

  async #conduct(request: Request): Promise<PeerId[]> {
    const { context, calls, members, router } = this;
    const byHop = Map.groupBy(
      request.members,
      (id) => id === context.id ? id : members.isLive(id) ? router.nextHopTo(id) : null,
    );
    const answers = [...byHop].map(async ([hop, behind]) => {
      if (hop === null || request.forMs < context.periodMs) return behind;
      if (hop === context.id) return await this.#isIndifferent(request) ? [] : behind;
      const onward = { ...request, members: behind, forMs: PASSED_ON * request.forMs };
      return await calls.call(hop, BROADCAST, onward, request.forMs).catch(orNull) ?? behind;
    });
    return (await Promise.all(answers)).flat();
  }

  /** Once it agrees, its own writes go to the claimant, so it cannot come to have a stake unnoticed. */
  async #isIndifferent({ claimant, ranges, forMs }: Request): Promise<boolean> {
    const { context: { clock, periodMs }, members } = this;
    const until = clock.now() + forMs / 2;
    while (subtract(ranges, members.ring.rangesOf(claimant.id)).length > 0) {
      if (clock.now() > until || !members.isLive(claimant.id)) return false;
      await clock.sleep(periodMs / 4);
    }
    return !this.hasStakeIn(ranges);
  }
}
