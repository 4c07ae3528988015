/** Finds a fair cycle in a trap, and then the shortest. */
import { possibleAt } from "./convergence.ts";
import type { MoveGraph } from "./move-graph.ts";
import type { Fairness } from "./space.ts";

export interface Cycle {
  readonly state: number;
  readonly edges: readonly number[];
}

/** A walk, with what a schedule that repeats it would owe. Sets of actions are bit masks. */
interface Walk {
  readonly state: number;
  readonly taken: bigint;
  /** The weak actions that were possible all along, and the strong ones that ever were. */
  readonly due: bigint;
  readonly length: number;
  readonly last: { readonly edge: number; readonly after: Walk } | null;
}

/** The shortest fair cycle is as hard to find as a Hamiltonian one, so the search for it is bounded. */
const MOST_WALKS = 1_000_000;

export class FairCycles {
  #walksLeft = MOST_WALKS;
  readonly #bits = new Map<number, bigint>();
  #strong = 0n;

  constructor(private readonly graph: MoveGraph, private readonly fairness: Fairness) {}

  /** The one with the fewest steps, counting the `depthOf` its state. Depth must not fall as states' numbers rise. */
  shortestIn(
    traps: readonly Uint32Array[],
    depthOf: (state: number) => number,
  ): { cycle: Cycle; isShortest: boolean } {
    let cycle = this.#anyIn(
      traps.reduce((smallest, trap) => trap.length < smallest.length ? trap : smallest),
    );
    for (const trap of traps) {
      // A cycle is found from its lowest state, so each state can be struck off once it has been tried.
      const untried = new Set(trap.toSorted());
      for (const state of untried) {
        const longest = depthOf(cycle.state) + cycle.edges.length - depthOf(state) - 1;
        cycle = this.#through(state, untried, longest) ?? cycle;
        if (this.#walksLeft <= 0) return { cycle, isShortest: false };
        untried.delete(state);
      }
    }
    return { cycle, isShortest: true };
  }

  /** Walks to wherever the next debt is settled, and then home, until it is home with none. */
  #anyIn(trap: Uint32Array): Cycle {
    const [states, [home]] = [new Set(trap), trap];
    let walk = this.#start(home);
    while (!this.#isFairCycle(walk, home)) {
      const debts = debtsOf(walk);
      const isGoal = (next: Walk): boolean => debts ? (debts & ~debtsOf(next)) !== 0n : next.state === home;
      walk = this.#breadthFirst(walk, states, isGoal, ({ state }) => state, () => true)!;
    }
    return { state: home, edges: edgesOf(walk) };
  }

  #through(home: number, states: ReadonlySet<number>, longest: number): Cycle | null {
    const walk = this.#breadthFirst(
      this.#start(home),
      states,
      (next) => this.#isFairCycle(next, home),
      ({ state, taken, due }) => `${state} ${taken} ${due}`,
      ({ length }) => length < longest && this.#walksLeft-- > 0,
    );
    return walk && { state: home, edges: edgesOf(walk) };
  }

  #breadthFirst(
    from: Walk,
    states: ReadonlySet<number>,
    isGoal: (walk: Walk) => boolean,
    keyOf: (walk: Walk) => unknown,
    mayGoOn: (walk: Walk) => boolean,
  ): Walk | null {
    const walks = new Map([[keyOf(from), from]]);
    for (const walk of walks.values()) {
      if (!mayGoOn(walk)) break;
      for (const edge of this.graph.edgesOf(walk.state)) {
        if (!states.has(this.graph.target(edge))) continue;
        const next = this.#extend(walk, edge);
        if (isGoal(next)) return next;
        if (!walks.has(keyOf(next))) walks.set(keyOf(next), next);
      }
    }
    return null;
  }

  #isFairCycle(walk: Walk, home: number): boolean {
    return walk.length > 0 && walk.state === home && debtsOf(walk) === 0n;
  }

  #start(state: number): Walk {
    return { state, taken: 0n, due: this.#possibleAt(state), length: 0, last: null };
  }

  #extend(after: Walk, edge: number): Walk {
    const state = this.graph.target(edge);
    const possible = this.#possibleAt(state);
    return {
      state,
      taken: after.taken | this.#maskOf(this.fairness.actionsOf(this.graph.move(edge))),
      due: (after.due & possible) | ((after.due | possible) & this.#strong),
      length: after.length + 1,
      last: { edge, after },
    };
  }

  #possibleAt(state: number): bigint {
    return this.#maskOf(possibleAt(this.graph, this.fairness, state));
  }

  #maskOf(actions: readonly number[]): bigint {
    let mask = 0n;
    for (const action of actions) {
      const bit = this.#bits.get(action) ?? 1n << BigInt(this.#bits.size);
      this.#bits.set(action, bit);
      if (this.fairness.isStrong(action)) this.#strong |= bit;
      mask |= bit;
    }
    return mask;
  }
}

function debtsOf({ due, taken }: Walk): bigint {
  return due & ~taken;
}

function edgesOf(walk: Walk): number[] {
  const edges = [];
  for (let { last } = walk; last; last = last.after.last) edges.push(last.edge);
  return edges.reverse();
}
