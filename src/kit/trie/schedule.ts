/**
 * What can happen next. As in the runtime, a peer's turn is a sweep or a run through its mailbox, and messages from the
 * other peer arrive between turns. A period ends when each peer has swept once and no message is under way.
 */
import { MESSAGES_PER_TURN } from "../../runtime/mailbox.ts";
import { labelIndexOf, OutOfBounds, peerIndexOf } from "./addresses.ts";
import type { LetterEntry } from "./catalog.ts";
import type { Outcome } from "./probe.ts";
import { flawsOf, Settled } from "./settled.ts";
import type { Slice } from "./slice.ts";
import type { Steps } from "./steps.ts";
import { depthOf, inFlight, LINK, WAITING_FOR_ROOT, type World } from "./world.ts";

type Next = (world: World) => void;

/** From one state. A storm of messages that makes new nodes can branch without end. */
const MOST_STEPS = 200_000;
const MOST_MESSAGES = 200;
/** The keeper founds a root on the sweep after this many. */
export const MOST_ROOTLESS = 2;

export class Schedule {
  readonly #settled: Settled;
  #stepsLeft = 0;

  constructor(private readonly steps: Steps, private readonly keep: Slice["keep"]) {
    this.#settled = new Settled(steps.layout);
  }

  /** Notes that the tree has settled, if it has. For a world between two periods. */
  review(world: World): void {
    if (world.phase !== "repairing" || world.queues.some((queue) => queue.length > 0)) return;
    if (!this.#settled.holdsFor(world.nodes)) return;
    world.phase = "settled";
    world.late = 0;
  }

  forEachNext(world: World, visit: Next): void {
    const { peers } = this.steps.layout;
    const allSwept = (1 << peers) - 1;
    const endTurn: Next = (next) => {
      if (next.swept === allSwept && next.isCalm) this.#endPeriod(next);
      next.canonicalize();
      visit(next);
    };
    this.#stepsLeft = MOST_STEPS;
    try {
      for (let peer = 0; peer < peers; peer++) {
        for (let arrivals = 0; arrivals <= world.queues[LINK + peer].length; arrivals++) {
          if (!(world.swept & 1 << peer)) this.#sweep(withArrivals(world, peer, arrivals), peer, endTurn);
          if (arrivals + world.queues[peer].length > 0) {
            this.#drain(withArrivals(world, peer, arrivals), peer, MESSAGES_PER_TURN, endTurn);
          }
        }
      }
    } catch (error) {
      if (!(error instanceof OutOfBounds)) throw error;
      visit(Object.assign(world.copy(), { phase: "cut" }));
    }
    if (world.swept === allSwept && world.late > 0) {
      const next = world.copy();
      next.late--;
      this.#endPeriod(next);
      visit(next);
    }
  }

  #endPeriod(world: World): void {
    world.swept = 0;
    world.history?.push({ kind: "period" });
    this.review(world);
  }

  #sweep(world: World, peer: number, then: Next): void {
    world.swept |= 1 << peer;
    if (peer === 0) {
      const hasRoot = world.nodes.some(({ address }) =>
        labelIndexOf(address) === 0 && peerIndexOf(address) === 0
      );
      const outcomes = hasRoot ? [] : this.steps.tickKeeper(world);
      world.rootless = hasRoot ? 0 : Math.min(world.rootless + 1, MOST_ROOTLESS);
      this.#retryWaiting(world);
      for (const outcome of outcomes) {
        this.#tickNodes(this.#apply(world.copy(), peer, -1, null, 0, outcome), peer, then);
      }
      if (!hasRoot) return;
    }
    this.#tickNodes(world, peer, then);
  }

  /**
   * In any order. A node that is quiet at some point may be passed over then, and one that was not quiet at first may be
   * ticked regardless. The sets are bits, by place among the nodes, which no tick changes.
   */
  #tickNodes(start: World, peer: number, then: Next): void {
    const quietAmong = (world: World, nodes: number): number => {
      let quiet = 0;
      for (let i = 0; nodes >> i; i++) {
        if (nodes & 1 << i && this.steps.isQuiet(world, world.nodes[i])) quiet |= 1 << i;
      }
      return quiet;
    };
    let here = 0;
    start.nodes.forEach(({ address }, i) => here |= peerIndexOf(address) === peer ? 1 << i : 0);
    const quietAtFirst = quietAmong(start, here);

    const goOn = (world: World, left: number, quiet: number, excused: number): void => {
      const due = left & ~(quiet & quietAtFirst);
      for (let i = 0; due >> i; i++) {
        if (!(due & 1 << i)) continue;
        for (const outcome of this.steps.tick(world, world.nodes[i])) {
          const next = this.#apply(world.copy(), peer, i, null, 0, outcome);
          const quietNow = quietAmong(next, left ^ 1 << i);
          goOn(next, left ^ 1 << i, quietNow, excused | quietNow);
        }
      }
      if ((left & ~excused) === 0) then(world);
    };
    goOn(start, here, quietAtFirst, quietAtFirst);
  }

  #drain(world: World, peer: number, most: number, then: Next): void {
    for (let left = most; left > 0 && world.queues[peer].length > 0; left--) {
      const message = world.queues[peer][0];
      const letter = world.letterIn(message);
      const index = world.indexOf(letter.to);
      // While the message is still in its queue, so that no new node can get an address that it names.
      const outcomes = this.steps.deliver(world, letter, index < 0 ? undefined : world.nodes[index]);
      world.queues[peer] = world.queues[peer].slice(1);
      for (let i = 1; i < outcomes.length; i++) {
        const other = this.#apply(world.copy(), peer, index, letter, depthOf(message), outcomes[i]);
        this.#drain(other, peer, left - 1, then);
      }
      this.#apply(world, peer, index, letter, depthOf(message), outcomes[0]);
    }
    then(world);
  }

  #apply(
    world: World,
    peer: number,
    index: number,
    letter: LetterEntry | null,
    depth: number,
    outcome: Outcome,
  ): World {
    if (--this.#stepsLeft < 0) throw new OutOfBounds();
    const { node, sent, minted, threw } = outcome;
    world.history?.push({ kind: "step", peer, node: world.nodes[index], letter, outcome });
    if (index >= 0 && node) world.nodes[index] = node;
    else if (index >= 0) world.nodes.splice(index, 1);
    else if (node) {
      world.nodes.push(node);
      if (minted.includes(node.address)) this.#retryWaiting(world);
    }
    for (const { letter, startsAfresh, waitsForRoot, depth: added } of sent) {
      const queue = waitsForRoot ? WAITING_FOR_ROOT : letter.peer === peer ? peer : LINK + letter.peer;
      this.#post(world, queue, letter, startsAfresh ? added : depth + added);
    }
    if (minted.length > 0) world.canonicalize();
    if (threw) world.phase = "crashed";
    else if (world.phase === "settled" && flawsOf(world.nodes, this.steps.layout).length > 0) {
      world.phase = "broken";
    }
    return world;
  }

  #retryWaiting(world: World): void {
    const waiting = world.queues[WAITING_FOR_ROOT];
    if (waiting.length === 0) return;
    world.queues[WAITING_FOR_ROOT] = [];
    for (const message of waiting) this.#post(world, 0, world.letterIn(message), depthOf(message) + 1);
  }

  #post(world: World, queue: number, letter: LetterEntry, depth: number): void {
    if (depth >= letter.depthLimit) {
      if (this.keep === "placed") world.owed &= ~(letter.records & world.catalog.strayRecords);
      world.history?.push({ kind: "expiry", letter });
    } else if (world.queues[queue].length >= MOST_MESSAGES) {
      throw new OutOfBounds();
    } else {
      world.queues[queue] = [...world.queues[queue], inFlight(letter, depth)];
    }
  }
}

function withArrivals(world: World, peer: number, count: number): World {
  const next = world.copy();
  if (count === 0) return next;
  const link = world.queues[LINK + peer];
  next.queues[peer] = [...world.queues[peer], ...link.slice(0, count)];
  next.queues[LINK + peer] = link.slice(count);
  return next;
}
