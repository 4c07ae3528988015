/**
 * A peer that gains a range needs a word from every member. In a large overlay nearly all have nothing to say of it, so
 * they say so along a tree of links, at two frames each, and only the rest are asked one by one.
 */
import * as v from "valibot";
import type { PeerId } from "../../../actors/address.ts";
import { type KeyRange, subtract } from "../../base/ranges.ts";
import { orNull } from "../../base/retry.ts";
import { MemberSchema } from "../../overlay/member.ts";
import { procedure } from "../../transport/calls.ts";
import type { RegistryParts } from "../parts.ts";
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
const CANVASS = procedure("canvass", RequestSchema, v.array(v.string()));

/** Long enough for the news that a home has died to be believed everywhere. */
const PATIENCE_PERIODS = 4;
/** Each step leaves the next this share of its time, so that a partial answer still gets back. */
const PASSED_ON = 0.9;
const FEW = 8;

export class TreeBroadcast {
  readonly #parts: RegistryParts;
  readonly #hasStakeIn: (ranges: readonly KeyRange[]) => boolean;

  /** `hasStakeIn` says whether this peer owns, hosts or keeps copies of any record there. */
  constructor(parts: RegistryParts, hasStakeIn: (ranges: readonly KeyRange[]) => boolean) {
    this.#parts = parts;
    this.#hasStakeIn = hasStakeIn;
    parts.calls.serve(CANVASS, (request) => {
      parts.members.hear(request.claimant);
      return this.#conduct(request);
    });
  }

  /** Leaves out those of the members that agree that the ranges are this peer's, and have no stake in them. */
  async concerned(
    members: readonly PeerId[],
    claim: { readonly ranges: readonly KeyRange[] },
  ): Promise<PeerId[]> {
    const { context, members: table } = this.#parts;
    let left = [...members];
    for (let before = Infinity; table.isLarge && left.length > FEW && left.length < before;) {
      before = left.length;
      const request = {
        claimant: table.self,
        ranges: [...claim.ranges],
        forMs: PATIENCE_PERIODS * context.periodMs,
      };
      left = await this.#conduct({ ...request, members: left });
    }
    return left;
  }

  async #conduct(request: Request): Promise<PeerId[]> {
    const { context, calls, members, router } = this.#parts;
    const byHop = Map.groupBy(
      request.members,
      (id) => id === context.id ? id : members.isLive(id) ? router.nextHopTo(id) : null,
    );
    const answers = [...byHop].map(async ([hop, behind]) => {
      if (hop === null || request.forMs < context.periodMs) return behind;
      if (hop === context.id) return await this.#isIndifferent(request) ? [] : behind;
      const onward = { ...request, members: behind, forMs: PASSED_ON * request.forMs };
      return await calls.call(hop, CANVASS, onward, request.forMs).catch(orNull) ?? behind;
    });
    return (await Promise.all(answers)).flat();
  }

  /** Once it agrees, its own writes go to the claimant, so it cannot come to have a stake unnoticed. */
  async #isIndifferent({ claimant, ranges, forMs }: Request): Promise<boolean> {
    const { context: { clock, periodMs }, members, ring } = this.#parts;
    const until = clock.now() + forMs / 2;
    while (subtract(ranges, ring.rangesOf(claimant.id)).length > 0) {
      if (clock.now() > until || !members.isLive(claimant.id)) return false;
      await clock.sleep(periodMs / 4);
    }
    return !this.#hasStakeIn(ranges);
  }
}
