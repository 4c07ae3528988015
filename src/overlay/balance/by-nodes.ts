import * as v from "valibot";
import type { PeerId } from "../../../actors/address.ts";
import { procedure } from "../../transport/calls.ts";
import { type Cut, cutsOf } from "./cuts.ts";
import { emptied, isCalm, type Load, LoadSchema, MOST_MOVED, plus, Position } from "./load.ts";
import { loadAt, type Station } from "./station.ts";

/** A boundary shifts only if that moves this many nodes, and this much of the smaller fair share. */
const FEWEST_MOVED = 8;
const LEAST_SHARE_MOVED = 0.1;
/** Answers in a moving range wait for it, so steps are short, but for a peer so large that it would need too many. */
const SHORT_STEP = 1_000;
const STEP_SHARE = 0.1;

/** The asker offers to take the low end of the asked peer's range. A `cut` is the position at which it may. */
const OFFER = procedure(
  "offer",
  LoadSchema,
  v.object({ ...LoadSchema.entries, settled: v.boolean(), cut: v.nullable(Position) }),
);

type Size = Pick<Load, "nodes" | "capacity">;

/** Shifts this peer's position until nodes are spread in proportion to capacities, as far as requests allow. */
export class NodeBalancer {
  /** Both ends of a range must not move inwards at once, so a cut that was granted is waited for. */
  #promisedUntil = 0;
  #hasStarted = false;
  #due = true;
  #lastCount = 0;

  constructor(private readonly station: Station) {
    station.serve(OFFER, (asker) => {
      const load = loadAt(station);
      const settled = this.#isSettled();
      const moved = settled ? surplus(load, asker) : 0;
      const cut = moved > 0 ? this.#cutAfter(moved) : undefined;
      if (!cut || !this.#mayGive(asker, cut.rate)) return { ...load, settled, cut: null };
      this.#promisedUntil = station.now() + Math.min(station.periodMs, 1000);
      return { ...load, settled, cut: cut.position };
    });
  }

  get isDue(): boolean {
    const grown = Math.abs(this.station.hosting.count() - this.#lastCount) >=
      Math.max(FEWEST_MOVED, this.#lastCount * LEAST_SHARE_MOVED);
    return (this.#due || grown) && this.#isSettled();
  }

  /** Until then it neither gives nor takes, so that a newcomer can choose its position with nothing to leave behind. */
  start(): void {
    this.#hasStarted = true;
  }

  notePeriod(): void {
    this.#due = true;
  }

  noteRingChange(): void {
    this.#promisedUntil = 0;
    this.#due = true;
  }

  async round(): Promise<void> {
    const station = this.station;
    this.#due = false;
    this.#lastCount = station.hosting.count();
    const [next] = station.ring.neighboursOf(station.id, 1);
    const theirs = next && await this.#offer(next, loadAt(station));
    if (!theirs) return;

    const mine = loadAt(station);
    const moved = surplus(mine, theirs);
    if (moved > 0) {
      const cut = this.#cutAfter(mine.nodes - moved);
      if (cut && this.#mayGive(theirs, mine.rate - cut.rate)) station.moveTo(cut.position, "nodes");
      return;
    }

    // Evening out neighbours alone would take long to reach a peer far round the ring.
    const far = station.others().filter(({ id }) => id !== next);
    const fullest = far.reduce((a, b) => usage(a) >= usage(b) ? a : b, far[0]);
    if (
      fullest && isWorthMovingTo(fullest, mine, theirs) && (mine.nodes === 0 || isCalm(plus(theirs, mine)))
    ) {
      await this.#offer(fullest.id, emptied(mine));
    }
  }

  /** Moves if the peer grants a cut. Returns its reply if it did not, and this peer is still free to act on it. */
  async #offer(peer: PeerId, load: Load): Promise<Load | null> {
    const station = this.station;
    const { id, ring } = station;
    const position = ring.positionOf(id);
    const reply = await station.call(peer, OFFER, load);
    if (!reply) return null;
    station.noteNodes(peer, reply.nodes);
    const free = this.#isSettled() && ring.positionOf(id) === position;
    if (!free || !reply.settled) this.#due = true;
    else if (reply.cut === null) return reply;
    else if (ring.homeOfPoint(reply.cut) === peer) station.moveTo(reply.cut, "nodes");
    return null;
  }

  /** The first cut with `count` nodes before it, short of the last node. */
  #cutAfter(count: number): Cut | undefined {
    const cuts = cutsOf(this.station);
    const all = cuts.at(-1)?.nodes ?? 0;
    const short = cuts.filter(({ nodes }) => nodes > 0 && nodes < all);
    return short.find(({ nodes }) => nodes >= count) ?? short.at(-1);
  }

  /** Not if that could make the taker busy, unless this peer has more nodes than it offered to host. */
  #mayGive(taker: Load, measuredRate: number): boolean {
    const { hosting, capacity } = this.station;
    const rate = hosting.demand.window ? measuredRate : hosting.demand.rate;
    return hosting.count() > capacity || isCalm(plus(taker, { nodes: 0, rate }));
  }

  #isSettled(): boolean {
    const { id, ring, hosting } = this.station;
    return this.#hasStarted && ring.positionOf(id) !== null && this.station.now() >= this.#promisedUntil &&
      hosting.isSettled();
  }
}

function usage({ nodes, capacity }: Size): number {
  return nodes / capacity;
}

/** How many nodes `giver` should hand to `taker`: none, unless the imbalance is past both thresholds. */
function surplus(giver: Size, taker: Size): number {
  const total = giver.nodes + taker.nodes;
  const fair = total * giver.capacity / (giver.capacity + taker.capacity);
  const excess = Math.floor(giver.nodes - fair);
  const worthwhile = excess >= Math.max(FEWEST_MOVED, LEAST_SHARE_MOVED * Math.min(fair, total - fair));
  const step = Math.min(Math.max(SHORT_STEP, Math.ceil(STEP_SHARE * giver.nodes)), MOST_MOVED);
  return worthwhile ? Math.min(excess, step) : 0;
}

/** Whether to leave one's own nodes to the next peer, and split the fullest peer's range instead. */
function isWorthMovingTo(fullest: Size, mine: Size, next: Size): boolean {
  const gained = surplus(fullest, { ...mine, nodes: 0 });
  const nextAfterwards = usage({ ...next, nodes: next.nodes + mine.nodes });
  return gained > 1.5 * mine.nodes && (mine.nodes === 0 || nextAfterwards < 0.8 * usage(fullest));
}
