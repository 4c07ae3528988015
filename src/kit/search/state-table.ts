import { scatter } from "../../base/random.ts";
import { IntList } from "./int-list.ts";

/** Numbers states in the order in which they are met. It keeps them whole, so two are never taken for one. */
export class StateTable {
  size = 0;
  readonly #states = new IntList();
  /** Open addressing. A slot holds a state's number plus one. */
  #slots = new Uint32Array(1024);

  constructor(private readonly width: number) {}

  get bytes(): number {
    return this.#states.bytes + this.#slots.byteLength;
  }

  at(index: number): Uint32Array {
    return this.#states.items.subarray(index * this.width, (index + 1) * this.width);
  }

  /** A new state gets the number `size`. */
  numberOf(state: Uint32Array): number {
    const slot = this.#slotOf(state);
    if (this.#slots[slot] > 0) return this.#slots[slot] - 1;
    for (let i = 0; i < this.width; i++) this.#states.push(state[i]);
    this.#slots[slot] = ++this.size;
    if (2 * this.size > this.#slots.length) this.#grow();
    return this.size - 1;
  }

  #slotOf(state: Uint32Array): number {
    const { width } = this;
    const [slots, states] = [this.#slots, this.#states.items];
    let hash = 0;
    for (let i = 0; i < width; i++) hash = Math.imul((hash ^ state[i]) + (hash >>> 13), 0x9e3779b1);
    for (let probe = scatter(hash);; probe++) {
      const slot = probe & (slots.length - 1);
      if (slots[slot] === 0) return slot;
      const offset = (slots[slot] - 1) * width;
      let same = 0;
      while (same < width && states[offset + same] === state[same]) same++;
      if (same === width) return slot;
    }
  }

  #grow(): void {
    this.#slots = new Uint32Array(2 * this.#slots.length);
    for (let index = 0; index < this.size; index++) this.#slots[this.#slotOf(this.at(index))] = index + 1;
  }
}
