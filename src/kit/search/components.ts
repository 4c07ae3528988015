import type { MoveGraph } from "./move-graph.ts";

const OUTSIDE = 0;
const UNVISITED = 1;

/** Tarjan's strongly connected components, without recursion, and in memory that serves for many calls. */
export class Components {
  static readonly BYTES_PER_STATE = 20;

  /** One of the two marks, or the order of a state's visit while it waits for its component. */
  readonly #order: Uint32Array;
  readonly #low: Uint32Array;
  readonly #nextEdge: Uint32Array;
  readonly #path: Uint32Array;
  readonly #waiting: Uint32Array;

  constructor(private readonly graph: MoveGraph) {
    const list = (): Uint32Array => new Uint32Array(graph.size);
    this.#order = list();
    this.#low = list();
    this.#nextEdge = list();
    this.#path = list();
    this.#waiting = list();
  }

  /** Of the graph that these states induce. Each comes after all that it leads to, and is valid until the next. */
  *of(states: Uint32Array): Generator<Uint32Array> {
    const { graph } = this;
    const [order, low, nextEdge] = [this.#order, this.#low, this.#nextEdge];
    const [path, waiting] = [this.#path, this.#waiting];
    let [visits, depth, waiters] = [UNVISITED, 0, 0];
    const enter = (state: number): void => {
      order[state] = low[state] = ++visits;
      nextEdge[state] = graph.firstEdge(state);
      path[depth++] = waiting[waiters++] = state;
    };

    for (const state of states) order[state] = UNVISITED;
    for (const root of states) {
      if (order[root] === UNVISITED) enter(root);
      while (depth > 0) {
        const state = path[depth - 1];
        if (nextEdge[state] < graph.firstEdge(state + 1)) {
          const target = graph.target(nextEdge[state]++);
          if (order[target] === UNVISITED) enter(target);
          else if (order[target] !== OUTSIDE) low[state] = Math.min(low[state], order[target]);
          continue;
        }
        if (--depth > 0) low[path[depth - 1]] = Math.min(low[path[depth - 1]], low[state]);
        if (low[state] < order[state]) continue;
        const end = waiters;
        do order[waiting[--waiters]] = OUTSIDE; while (waiting[waiters] !== state);
        yield waiting.subarray(waiters, end);
      }
    }
  }

  hasCycle(component: Uint32Array): boolean {
    if (component.length > 1) return true;
    const [state] = component;
    return this.graph.edgesOf(state).some((edge) => this.graph.target(edge) === state);
  }
}
