import { StateTable } from "../search/state-table.ts";
import type { Catalog } from "./catalog.ts";
import { PHASES, World } from "./world.ts";

export const WIDTH = 8;
const LAST = WIDTH - 1;

/**
 * Turns worlds into the search's vectors and back. What does not fit in a vector goes into further ones, each of which
 * the one before names in its last place. So neither nodes nor messages have a limit.
 */
export class Packing {
  readonly #tails = new StateTable(WIDTH);
  readonly #vector = new Uint32Array(WIDTH);

  constructor(private readonly catalog: Catalog) {}

  get bytes(): number {
    return this.#tails.bytes;
  }

  pack(world: World): Uint32Array {
    const { nodes, queues, swept, rootless, late, owed, phase } = world;
    const numbers = [
      PHASES.indexOf(phase) | swept << 3 | rootless << 5 | late << 8 | nodes.length << 16,
      owed,
    ];
    for (let i = 1; i < nodes.length; i++) {
      for (let j = i; j > 0 && nodes[j - 1].address > nodes[j].address; j--) {
        [nodes[j - 1], nodes[j]] = [nodes[j], nodes[j - 1]];
      }
    }
    for (const node of nodes) numbers.push(node.number);
    for (let i = 0; i < queues.length; i++) {
      if (queues[i].length > 0) numbers.push(queues[i].length << 3 | i, ...queues[i]);
    }

    const vector = this.#vector;
    vector[LAST] = 0;
    for (let from = LAST * Math.floor((numbers.length - 1) / LAST);; from -= LAST) {
      for (let i = 0; i < LAST; i++) vector[i] = from + i < numbers.length ? numbers[from + i] : 0;
      if (from === 0) return vector;
      vector[LAST] = this.#tails.numberOf(vector) + 1;
    }
  }

  unpack(vector: Uint32Array): World {
    const numbers: number[] = [];
    for (let part = vector;; part = this.#tails.at(part[LAST] - 1)) {
      for (let i = 0; i < LAST; i++) numbers.push(part[i] | 0);
      if (part[LAST] === 0) break;
    }
    const world = new World(this.catalog);
    const [flags] = numbers;
    world.phase = PHASES[flags & 7];
    world.swept = flags >> 3 & 3;
    world.rootless = flags >> 5 & 7;
    world.late = flags >> 8 & 255;
    world.owed = numbers[1];
    let at = 2;
    while (world.nodes.length < flags >> 16) world.nodes.push(this.catalog.nodes.at(numbers[at++]));
    while (at < numbers.length && numbers[at] !== 0) {
      const header = numbers[at++];
      world.queues[header & 7] = numbers.slice(at, at += header >> 3);
    }
    return world;
  }
}
