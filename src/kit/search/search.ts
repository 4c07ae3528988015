/** Follows every move from every start, breadth first, and decides closure and convergence. */
import { Components } from "./components.ts";
import { convergenceOf } from "./convergence.ts";
import { FairCycles } from "./fair-cycle.ts";
import { IntList } from "./int-list.ts";
import { MoveGraph } from "./move-graph.ts";
import type { Finding, Standing, StateSpace, Trace, Violation } from "./space.ts";
import { StateTable } from "./state-table.ts";

export interface Budget {
  readonly states: number;
  /** For the search's own tables. */
  readonly bytes: number;
  /** Asked between batches of states, with how many are explored and how many known. False ends the search. */
  hasTime(explored: number, known: number): boolean;
  /** Runs a batch, which calls the space and so may call a user's code. */
  watch<T>(batch: () => T): T;
}

const BATCH = 256;
const STANDINGS: readonly Standing[] = ["legitimate", "illegitimate", "unsafe"];
/** Deciding convergence needs this much besides. */
const LATER_BYTES_PER_STATE = Components.BYTES_PER_STATE + 12;

export function search(space: StateSpace, budget: Budget): Finding {
  return new Search(space, budget).run();
}

class Search {
  readonly #table: StateTable;
  readonly #graph = new MoveGraph();
  /** By state: its place in `STANDINGS`, and the state from which it was first reached, or itself for a start. */
  readonly #standings = new IntList();
  readonly #sources = new IntList();
  #trace: Trace | null = null;

  constructor(private readonly space: StateSpace, private readonly budget: Budget) {
    this.#table = new StateTable(space.width);
  }

  run(): Finding {
    const starts = this.space.starts()[Symbol.iterator]();
    const exhausted = this.#inBatches(() => this.#addStart(starts.next())) ??
      this.#inBatches(() => this.#exploreNext());
    const states = this.#graph.size;
    if (exhausted) return { holds: null, states, worstSteps: null, trace: null, exhausted };
    if (this.#trace) return { holds: false, states, worstSteps: null, trace: this.#trace, exhausted };
    const { worstSteps, traps } = convergenceOf(this.#graph, this.space);
    const trace = traps.length > 0 ? this.#traceRound(traps) : null;
    return { holds: !trace, states, worstSteps, trace, exhausted };
  }

  /** Repeats the task while it gives true, or until a part of the budget runs out. */
  #inBatches(task: () => boolean): Finding["exhausted"] {
    const { budget } = this;
    const batch = (): boolean => {
      for (let i = 0; i < BATCH; i++) if (this.#table.size <= budget.states && !task()) return false;
      return true;
    };
    while (budget.watch(batch)) {
      if (this.#table.size > budget.states) return "states";
      if (this.#bytes > budget.bytes) return "memory";
      if (!budget.hasTime(this.#graph.size, this.#table.size)) return "time";
    }
    return null;
  }

  get #bytes(): number {
    return this.#table.bytes + this.#graph.bytes + this.#standings.bytes + this.#sources.bytes +
      this.#table.size * LATER_BYTES_PER_STATE;
  }

  #addStart(start: IteratorResult<Uint32Array>): boolean {
    if (!start.done) this.#reach(start.value, this.#table.size);
    return !start.done;
  }

  #reach(state: Uint32Array, source: number): number {
    const number = this.#table.numberOf(state);
    if (number === this.#sources.length) this.#sources.push(source);
    return number;
  }

  /** States are judged in order, and never while the space is listing moves. */
  #standingOf(state: number): Standing {
    const standings = this.#standings;
    while (standings.length <= state) {
      standings.push(STANDINGS.indexOf(this.space.judge(this.#table.at(standings.length))));
    }
    return STANDINGS[standings.items[state]];
  }

  #exploreNext(): boolean {
    const graph = this.#graph;
    const state = graph.size;
    if (state === this.#table.size) return false;
    const standing = this.#standingOf(state);
    if (standing === "unsafe") return this.#fail("safety", this.#wayTo(state));

    const targets: number[] = [];
    this.space.forEachMove(this.#table.at(state), (move, next) => {
      targets.push(this.#reach(next, state));
      if (standing === "illegitimate") graph.addEdge(move, targets.at(-1)!);
    });
    graph.endRow();
    if (standing === "illegitimate") return targets.length > 0 || this.#fail("dead end", this.#wayTo(state));
    const outside = targets.find((target) => this.#standingOf(target) === "illegitimate");
    return outside === undefined || this.#fail("closure", [...this.#wayTo(state), outside]);
  }

  #fail(violation: Violation, way: readonly number[]): false {
    this.#trace = { violation, ...this.#along(way), loopsFrom: null, isShortest: true };
    return false;
  }

  #traceRound(traps: readonly Uint32Array[]): Trace {
    const graph = this.#graph;
    const depthOf = (state: number): number => this.#wayTo(state).length;
    const { cycle, isShortest } = new FairCycles(graph, this.space).shortestIn(traps, depthOf);
    const { start, steps } = this.#along(this.#wayTo(cycle.state));
    const round = cycle.edges.map((edge) => ({
      move: graph.move(edge),
      state: this.#table.at(graph.target(edge)).slice(),
    }));
    return { violation: "cycle", start, steps: [...steps, ...round], loopsFrom: steps.length, isShortest };
  }

  /** From a start. */
  #wayTo(state: number): number[] {
    const way = [state];
    for (const sources = this.#sources.items; sources[way[0]] !== way[0];) way.unshift(sources[way[0]]);
    return way;
  }

  #along(way: readonly number[]): Pick<Trace, "start" | "steps"> {
    const [start, ...states] = way.map((state) => this.#table.at(state).slice());
    const steps = states.map((state, i) => {
      const moves: number[] = [];
      this.space.forEachMove(states[i - 1] ?? start, (move, next) => {
        if (state.every((part, j) => part === next[j])) moves.push(move);
      });
      return { move: moves[0], state };
    });
    return { start, steps };
  }
}
