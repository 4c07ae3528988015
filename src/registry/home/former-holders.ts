/**
 * When the ring changes, a record's new holders need a while to fetch it. Meanwhile its former holders keep their copies,
 * so that it never has fewer. A stale copy could bring back a withdrawn record, so the home has them discard whatever
 * changes, before it acknowledges the change.
 */
import * as v from "valibot";
import type { PeerId } from "../../../actors/address.ts";
import type { RecordRef } from "../../../actors/record.ts";
import type { PeerContext } from "../../base/context.ts";
import { intersect, type KeyRange, subtract } from "../../base/ranges.ts";
import { isUnsupported } from "../../base/retry.ts";
import { patienceMs } from "../../base/timings.ts";
import type { MemberTable } from "../../overlay/member-table.ts";
import { type Calls, procedure } from "../../transport/calls.ts";
import { OwnerDigestsSchema, RangesSchema, RefSchema } from "../model/schemas.ts";
import type { Ledger } from "../table/ledger.ts";
import type { RangeOwnership } from "./range-ownership.ts";

/** Home to former holder. Answers whether it still has copies in the ranges. */
const DISCARD = procedure(
  "discard",
  v.object({ drops: v.array(RefSchema), ranges: RangesSchema }),
  v.boolean(),
);
/** Former holder to home: whether the ranges are rebuilt, and copied to their present holders. */
const IS_COPIED = procedure("is-copied", RangesSchema, v.boolean());
/** Home to holder: whether its copies have these digests. */
const HAS_COPIES = procedure(
  "has-copies",
  v.object({ ranges: RangesSchema, digests: OwnerDigestsSchema }),
  v.boolean(),
);

export interface Holding {
  readonly ledger: Ledger;
  /** The peers that are to keep copies of what this one hosts. */
  holders(): PeerId[];
  /** Where this peer has no duty to keep copies. */
  unwantedRanges(): readonly KeyRange[];
}

/** Both ends of that: a peer is the home of some ranges, and a former holder of others. */
export class FormerHolders {
  /** Those that may have copies of what this peer hosts, its present holders among them. */
  readonly #known = new Set<PeerId>();
  /** The homes that are being asked. */
  readonly #asking = new Set<PeerId>();

  constructor(
    private readonly context: PeerContext,
    private readonly calls: Calls,
    private readonly members: MemberTable,
    private readonly ownership: RangeOwnership,
    private readonly hosted: Ledger,
    private readonly holding: Holding,
  ) {
    const { ledger } = holding;
    calls.serve(DISCARD, ({ drops, ranges }) => {
      ledger.apply({ puts: [], drops });
      return ledger.hasAnyIn(ranges);
    });
    // One that has heard of a move before this peer would be asked to vouch for its own copies.
    calls.serve(IS_COPIED, (ranges, { id }) => !holding.holders().includes(id) && this.#isCopied(ranges));
    calls.serve(
      HAS_COPIES,
      ({ ranges, digests }) =>
        digests.every(({ owner, digest }) => ledger.of(owner).digest(ranges) === digest),
    );
  }

  get known(): ReadonlySet<PeerId> {
    return this.#known;
  }

  add(peer: PeerId): void {
    this.#known.add(peer);
  }

  /** Each resolves once one of them has no copy of these records. With none, it finds out who is still to be told. */
  discard(drops: RecordRef[]): Promise<void>[] {
    const { context, calls, members, ownership } = this;
    const holders = this.holding.holders();
    for (const peer of this.#known) if (!members.isLive(peer)) this.#known.delete(peer);
    return [...this.#known].filter((peer) => !holders.includes(peer)).map(async (peer) => {
      const { ranges } = ownership;
      const hasMore = await calls.call(peer, DISCARD, { drops, ranges: [...ranges] }, patienceMs(context))
        .catch(unlessOlder(false));
      const isUnchanged = subtract(ownership.ranges, ranges).length === 0 &&
        !this.holding.holders().includes(peer);
      if (!hasMore && isUnchanged) this.#known.delete(peer);
    });
  }

  /** Finds out who still has copies, and whether it still needs its own. */
  review(): void {
    for (const asked of this.discard([])) this.context.clock.spawn(asked);
    this.letGo();
  }

  /** Of its unwanted copies, as far as their homes say that it may. */
  letGo(): void {
    const { context, members } = this;
    const { ledger, unwantedRanges } = this.holding;
    const arcs = unwantedRanges().filter((span) => ledger.hasAnyIn([span]))
      .flatMap((span) => [...members.ring.arcsOver(span)]).filter(({ range }) => ledger.hasAnyIn([range]));
    for (const [home, its] of Map.groupBy(arcs, ({ peer }) => peer)) {
      if (this.#asking.has(home)) continue;
      this.#asking.add(home);
      context.clock.spawn(
        this.#askToLetGo(home, its.map(({ range }) => range)).finally(() => this.#asking.delete(home)),
      );
    }
  }

  async #askToLetGo(home: PeerId, ranges: KeyRange[]): Promise<void> {
    const { context, calls } = this;
    const { ledger, unwantedRanges } = this.holding;
    if (!await calls.call(home, IS_COPIED, ranges, patienceMs(context)).catch(unlessOlder(true))) return;
    ledger.apply({ puts: [], drops: ledger.within(intersect(ranges, unwantedRanges())) });
  }

  async #isCopied(ranges: KeyRange[]): Promise<boolean> {
    const { context, calls, hosted, ownership } = this;
    if (subtract(ranges, ownership.vouched).length > 0) return false;
    const request = { ranges, digests: hosted.digests(ranges) };
    const answers = this.holding.holders().map((holder) =>
      calls.call(holder, HAS_COPIES, request, patienceMs(context)).catch(unlessOlder(true))
    );
    return (await Promise.all(answers)).every(Boolean);
  }
}

/** For `.catch`. A peer too old to know the call neither keeps copies that it need not, nor looks after such. */
function unlessOlder(answer: boolean): (error: unknown) => boolean {
  return (error) => {
    if (isUnsupported(error)) return answer;
    throw error;
  };
}
