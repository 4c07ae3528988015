/**
 * A home that loses a range while it takes writes there has had every member's word on it, and knows who has a stake in
 * it. In a large overlay its heir takes that over, so that a move costs the bystanders nothing.
 */
import * as v from "valibot";
import type { PeerId } from "../../../actors/address.ts";
import type { PeerContext } from "../../base/context.ts";
import { isBarren, type KeyRange, subtract } from "../../base/ranges.ts";
import { patienceMs } from "../../base/timings.ts";
import { type Member, MemberSchema } from "../../overlay/member.ts";
import type { MemberTable } from "../../overlay/member-table.ts";
import { type Calls, procedure } from "../../transport/calls.ts";
import { RangesSchema } from "../model/schemas.ts";

/** Heir to former home. Answers with the runs of the members that it knows to have no stake in the ranges. */
const INHERIT = procedure(
  "inherit",
  v.object({ me: MemberSchema, ranges: RangesSchema }),
  v.array(v.string()),
);

interface Bequest {
  ranges: readonly KeyRange[];
  bystanders: string[];
}

/** Both ends of that. */
export class Succession {
  /** By heir. Open to the chaos actor. */
  readonly bequests = new Map<PeerId, Bequest>();
  #lastToMove: PeerId;

  constructor(
    private readonly context: PeerContext,
    private readonly calls: Calls,
    private readonly members: MemberTable,
  ) {
    this.#lastToMove = context.id;
    members.ring.shifted.on((peer) => this.#lastToMove = peer);
    // Whoever has had the range since may have taken writes there.
    members.ringChanged.on(() => {
      for (const [heir, { ranges }] of this.bequests) {
        if (subtract(ranges, members.ring.rangesOf(heir)).length > 0) this.bequests.delete(heir);
      }
    });
    calls.serve(INHERIT, ({ me, ranges }, heir) => {
      members.hear(me);
      const bequest = this.bequests.get(heir.id);
      this.bequests.delete(heir.id);
      return bequest && subtract(ranges, bequest.ranges).every(isBarren) ? bequest.bystanders : [];
    });
  }

  /** Of a range that this peer has gained just now. A wrong guess only costs a call. */
  get formerHome(): PeerId | undefined {
    const { context: { id }, members: { ring } } = this;
    return this.#lastToMove === id ? ring.neighboursOf(id, 1)[0] : this.#lastToMove;
  }

  /** For ranges that took writes until this very change of the ring. */
  bequeath(ranges: readonly KeyRange[], stakeholders: ReadonlySet<PeerId>): void {
    const { context, members, bequests } = this;
    const heir = members.ring.homeOfPoint(ranges[0].from)!;
    const bequest = {
      ranges,
      bystanders: members.liveOthers().filter(({ id }) => !stakeholders.has(id)).map(runOf),
    };
    bequests.set(heir, bequest);
    context.clock.after(patienceMs(context), () => bequests.get(heir) === bequest && bequests.delete(heir));
  }

  /** Leaves out those of the members that the former home answers for. */
  async concerned(
    all: readonly Member[],
    ranges: KeyRange[],
    formerHome?: PeerId,
  ): Promise<readonly Member[]> {
    const { context, calls, members } = this;
    if (ranges.every(isBarren)) return [];
    if (!formerHome || !members.isLive(formerHome)) return all;
    const asked = calls.call(formerHome, INHERIT, { me: members.self, ranges }, context.periodMs);
    const bystanders = new Set(await asked.catch(() => []));
    return all.filter((member) => !bystanders.has(runOf(member)));
  }
}

/** A member that has started again may have brought records from its disk. */
export function runOf({ id, session }: Member): string {
  return `${id} ${session}`;
}
