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

/**
 * Heir to former home. Answers with the runs of the members that it knows to have no stake in the ranges, and with the
 * heir's neighbours: one of whom the heir has missed the news may have been home there since.
 */
const INHERIT = procedure(
  "inherit",
  v.object({ me: MemberSchema, ranges: RangesSchema }),
  v.object({ bystanders: v.array(v.string()), neighbours: v.array(MemberSchema) }),
);

interface Bequest {
  ranges: readonly KeyRange[];
  bystanders: string[];
}

/** Both ends of that. */
export class Succession {
  /** By heir. Open to the chaos actor, as is `givenUpAt`. */
  readonly bequests = new Map<PeerId, Bequest>();
  givenUpAt = -Infinity;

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
    members.givenUp.on(() => {
      this.bequests.clear();
      this.givenUpAt = context.clock.now();
    });
    calls.serve(INHERIT, ({ me, ranges }, heir) => {
      members.hear(me);
      const bequest = this.bequests.get(heir.id);
      this.bequests.delete(heir.id);
      return {
        bystanders: bequest && subtract(ranges, bequest.ranges).every(isBarren) ? bequest.bystanders : [],
        neighbours: [1, -1].flatMap((side) => members.ring.neighboursOf(heir.id, side))
          .flatMap((peer) => members.valid(peer) ?? []),
      };
    });
  }

  /** Of a range that this peer has gained just now. After a wrong guess, every member is asked. */
  get formerHome(): PeerId | undefined {
    const { context: { id }, members: { ring } } = this;
    return this.#lastToMove === id ? ring.neighboursOf(id, 1)[0] : this.#lastToMove;
  }

  /** For ranges that took writes until this very change of the ring. */
  bequeath(ranges: readonly KeyRange[], stakeholders: ReadonlySet<PeerId>): void {
    const { context, members, bequests } = this;
    // While it was taken for dead, another home took writes of which it may not know yet.
    if (Math.abs(context.clock.now() - this.givenUpAt) < patienceMs(context)) return;
    const heir = members.ring.homeOfPoint(ranges[0].from)!;
    const bequest = {
      ranges,
      bystanders: members.liveOthers().filter(({ id }) => !stakeholders.has(id)).map(runOf),
    };
    bequests.set(heir, bequest);
    context.clock.after(patienceMs(context), () => bequests.get(heir) === bequest && bequests.delete(heir));
  }

  /** Gives a test for the members that have no stake in the ranges, as far as the former home can answer for them. */
  async inherit(ranges: KeyRange[], formerHome?: PeerId): Promise<(member: Member) => boolean> {
    const { context, calls, members } = this;
    if (ranges.every(isBarren)) return () => true;
    const will = formerHome && members.isLive(formerHome)
      ? await calls.call(formerHome, INHERIT, { me: members.self, ranges }, context.periodMs).catch(() =>
        null
      )
      : null;
    for (const member of will?.neighbours ?? []) members.hear(member);
    const bystanders = new Set(will?.bystanders);
    return (member) => bystanders.has(runOf(member));
  }
}

/** A member that has started again may have brought records from its disk. */
export function runOf({ id, session }: Member): string {
  return `${id} ${session}`;
}
