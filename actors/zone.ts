/**
 * A process's part in the k-clustering of Caron, Datta, Depardon and Larmore, "A Self-Stabilizing K-Clustering Algorithm
 * Using an Arbitrary Metric". Every process has a weight to every other, so each of the paper's searches is one comparison.
 */
import { assign, setup, type SnapshotFrom } from "xstate";
import type { PeerId } from "./address.ts";

/** A peer's in zones, and a process's in the protocol kit. */
type Id = PeerId | number;

export interface Candidate {
  readonly id: Id;
  /** The least makes the best head. Without ranks, the least id does. */
  readonly rank?: string;
  /** Infinity while it is unknown. */
  readonly weight: number;
}

export interface Step {
  readonly type: "STEP";
  readonly parameters: { readonly k: number };
  readonly self: Omit<Candidate, "weight">;
  readonly neighbours: readonly (Candidate & Pick<ZoneMemory, "nominee">)[];
}

/** Each step overwrites both, so no corruption outlasts one. */
interface ZoneMemory {
  /** The paper's `minid`: the best within `k`. */
  readonly nominee: Id | null;
  readonly head: Id | null;
}

function better(a: Candidate, b: Candidate): Candidate {
  return (a.rank ?? a.id) < (b.rank ?? b.id) ? a : b;
}

function nearer(a: Candidate, b: Candidate): Candidate {
  return a.weight === b.weight ? better(a, b) : a.weight < b.weight ? a : b;
}

function nomineeIn({ parameters: { k }, self, neighbours }: Step): Id {
  return neighbours.filter(({ weight }) => weight <= k).reduce(better, { ...self, weight: 0 }).id;
}

/** Whoever is nominated is a head, which is what the paper's `maxminid` finds out. So one is always within `k`. */
export function headsIn(step: Step): Candidate[] {
  const nominees = new Set([nomineeIn(step), ...step.neighbours.map(({ nominee }) => nominee)]);
  return [{ ...step.self, weight: 0 }, ...step.neighbours].filter(({ id }) => nominees.has(id));
}

export const zone = setup({
  types: {} as { context: ZoneMemory; events: Step },
  guards: { isNominated: ({ event }) => headsIn(event).some(({ id }) => id === event.self.id) },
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
    STEP: [
      { guard: "isNominated", target: ".head", actions: ["nominate", "lead"] },
      { target: ".member", actions: ["nominate", "joinNearestHead"] },
    ],
  },
  states: { head: {}, member: {} },
});

export type ZoneState = SnapshotFrom<typeof zone>;
