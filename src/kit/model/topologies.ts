import { badInput, limitExceeded } from "../../base/errors.ts";
import type { Random } from "../../base/ports.ts";
import { below } from "../../base/random.ts";
import { product } from "./domains.ts";
import { frozen, keyOf } from "./values.ts";

/** Two processes' ids, and perhaps a weight. */
export type Edge = readonly [number, number, number?];

export interface Topology<Parameters = unknown> {
  /** What `every` covers, such as "every tree". */
  readonly description: string;
  every(parameters: Parameters & { size: number }): Iterable<readonly Edge[]>;
  draw(random: Random, parameters: Parameters & { size: number }): readonly Edge[];
}

/** What a process knows of its place, and no fault can change. */
export interface Vertex {
  /** From 0 to `size - 1`. An anonymous protocol uses ids only to tell its neighbours apart. */
  readonly id: number;
  /** Process 0 is. */
  readonly isRoot: boolean;
  /** In ascending order. */
  readonly neighbours: readonly number[];
  /** By neighbour. They are 1 unless the topology gives others. */
  readonly weights: Readonly<Record<number, number>>;
  /** On a ring. */
  readonly left: number;
  readonly right: number;
  /** On a tree. */
  readonly parent: number | null;
  readonly children: readonly number[];
}

const idsBelow = (end: number): number[] => Array.from({ length: end }, (_, id) => id);

function single(description: string, edgesOf: (size: number) => Edge[]): Topology {
  return { description, every: ({ size }) => [edgesOf(size)], draw: (_, { size }) => edgesOf(size) };
}

const MOST_PAIRED = 2000;

function allPairs(size: number): Edge[] {
  if (size > MOST_PAIRED) {
    throw limitExceeded(`it lists every pair of processes, so it takes ${MOST_PAIRED} at most`);
  }
  return idsBelow(size).flatMap((b) => idsBelow(b).map((a): Edge => [a, b]));
}

/** Parents have lower ids than their children, which leaves out no shape. */
const tree: Topology = {
  description: "every tree in which parents have lower ids",
  *every({ size }) {
    for (const parents of product(idsBelow(size).slice(1).map(idsBelow))) {
      yield parents.map((parent, i) => [parent, i + 1]);
    }
  },
  draw(random, { size }) {
    // From chains to bushes: parents drawn from all earlier processes would make every tree shallow.
    const reach = Math.ceil(size ** random());
    return idsBelow(size).slice(1).map((id) => [id - 1 - below(random, Math.min(id, reach)), id]);
  },
};

const graph: Topology = {
  description: "every connected graph",
  *every({ size }) {
    // The densest first, or a large size would spend for ever on graphs that are not connected.
    for (const chosen of product(allPairs(size).map((edge) => [[edge], []]))) {
      if (reachedFromRoot(verticesOf(size, chosen.flat())).length === size) yield chosen.flat();
    }
  },
  draw(random, { size }) {
    const chords = Array.from({ length: below(random, size + 1) }, (): Edge => {
      const b = 1 + below(random, size - 1);
      return [below(random, b), b];
    });
    const edges = [...tree.draw(random, { size }), ...chords];
    return [...new Map(edges.map((edge) => [keyOf(edge), edge])).values()];
  },
};

export const TOPOLOGIES = {
  ring: single(
    "a ring in the order of their ids",
    (size) => idsBelow(size === 2 ? 1 : size).map((id) => [id, (id + 1) % size]),
  ),
  complete: single("a complete graph", allPairs),
  tree,
  graph,
} as const;

export const NO_EDGES = single("links of their own making", () => []);

export function verticesOf(size: number, edges: readonly Edge[]): Vertex[] {
  const weights = idsBelow(size).map((): Record<number, number> => ({}));
  for (const edge of edges) {
    const [a, b, weight = 1] = edge;
    if (!weights[a] || !weights[b] || a === b) {
      throw badInput(`the edge ${keyOf(edge)} does not join two of the processes 0 to ${size - 1}`);
    }
    weights[a][b] = weights[b][a] = weight;
  }
  const vertices = weights.map((weights, id) => ({
    id,
    isRoot: id === 0,
    neighbours: Object.keys(weights).map(Number),
    weights,
    left: (id + size - 1) % size,
    right: (id + 1) % size,
    parent: null as number | null,
    children: [] as number[],
  }));
  for (const [id, parent] of reachedFromRoot(vertices).slice(1)) {
    vertices[id].parent = parent;
    vertices[parent!].children.push(id);
  }
  return frozen(vertices);
}

/** Each with its parent, breadth first. */
function reachedFromRoot(vertices: readonly Vertex[]): [number, number | null][] {
  const parents = new Map<number, number | null>([[0, null]]);
  for (const id of parents.keys()) {
    for (const neighbour of vertices[id].neighbours) if (!parents.has(neighbour)) parents.set(neighbour, id);
  }
  return [...parents];
}
