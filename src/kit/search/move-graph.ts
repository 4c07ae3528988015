import { IntList } from "./int-list.ts";

/** The moves out of the illegitimate states, in compressed rows. A legitimate state's row is empty. */
export class MoveGraph {
  readonly #rows = new IntList();
  readonly #targets = new IntList();
  readonly #moves = new IntList();

  constructor() {
    this.#rows.push(0);
  }

  get size(): number {
    return this.#rows.length - 1;
  }

  get bytes(): number {
    return this.#rows.bytes + this.#targets.bytes + this.#moves.bytes;
  }

  addEdge(move: number, target: number): void {
    this.#moves.push(move);
    this.#targets.push(target);
  }

  /** The edges added since the last call are those of the state `size`. */
  endRow(): void {
    this.#rows.push(this.#targets.length);
  }

  /** A state's edges end where the next state's begin. */
  firstEdge(state: number): number {
    return this.#rows.items[state];
  }

  isLegitimate(state: number): boolean {
    return this.firstEdge(state) === this.firstEdge(state + 1);
  }

  edgesOf(state: number): number[] {
    const edges = [];
    for (let edge = this.firstEdge(state); edge < this.firstEdge(state + 1); edge++) edges.push(edge);
    return edges;
  }

  target(edge: number): number {
    return this.#targets.items[edge];
  }

  move(edge: number): number {
    return this.#moves.items[edge];
  }
}
