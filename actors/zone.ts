/**
 * A peer's part in the k-clustering of Caron, Datta, Depardon and Larmore, "A Self-Stabilizing K-Clustering Algorithm
 * Using an Arbitrary Metric". Every peer has a weight to every other, so each of the paper's searches is one comparison.
 */
import { assign, setup, type SnapshotFrom } from "xstate";
import type { PeerId } from "./address.ts";

/** A live member, as one peer sees it. */
export interface Neighbour {
  readonly id: PeerId;
  /** Stands for the paper's id: the least makes the best head. */
  readonly rank: string;
  /** 0 for the peer itself, and Infinity while it is unknown. */
  readonly weight: number;
  /** The one that it last said it wants as a head. */
  readonly nominee: PeerId | null;
}

export interface Round {
  readonly type: "ROUND";
  readonly k: number;
  readonly self: Neighbour;
  readonly others: readonly Neighbour[];
}

/** Each round overwrites both, so no corruption outlasts one. */
interface ZoneMemory {
  /** The paper's `minid`: the best within `k`. */
  readonly nominee: PeerId | null;
  readonly head: PeerId | null;
}

function nomineeIn({ k, self, others }: Round): PeerId {
  return others.reduce((best, other) => other.weight <= k && other.rank < best.rank ? other : best, self).id;
}

/** Whoever is nominated is a head, which is what the paper's `maxminid` finds out. So one is always within `k`. */
export function headsIn(round: Round): Neighbour[] {
  const nominees = new Set([nomineeIn(round), ...round.others.map(({ nominee }) => nominee)]);
  return [round.self, ...round.others].filter(({ id }) => nominees.has(id));
}

function nearer(a: Neighbour, b: Neighbour): Neighbour {
  return (a.weight === b.weight ? a.rank < b.rank : a.weight < b.weight) ? a : b;
}

export const zone = setup({
  types: {} as { context: ZoneMemory; events: Round },
  guards: { isNominated: ({ event }) => headsIn(event).includes(event.self) },
  actions: {
    nominate: assign({ nominee: ({ event }) => nomineeIn(event) }),
    lead: assign({ head: ({ event }) => event.self.id }),
    joinNearestHead: assign({ head: ({ event }) => headsIn(event).reduce(nearer).id }),
  },
}).createMachine({
  id: "zone",
  context: { nominee: null, head: null },
  initial: "head",
  on: {
    ROUND: [
      { guard: "isNominated", target: ".head", actions: ["nominate", "lead"] },
      { target: ".member", actions: ["nominate", "joinNearestHead"] },
    ],
  },
  states: { head: {}, member: {} },
});

export type ZoneState = SnapshotFrom<typeof zone>;
