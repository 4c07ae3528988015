/** The machine that makes zones, on graphs whose weights are distances. */
import { zone } from "../../../actors/zone.ts";
import { sample } from "../../base/random.ts";
import {
  defineProtocol,
  type Edge,
  listOf,
  range,
  type System,
  TOPOLOGIES,
  type Topology,
} from "../authoring.ts";

interface Variables {
  readonly nominee: number;
  readonly head: number;
}

interface Parameters {
  readonly k: number;
}

const HEAVIEST_EDGE = 100;

const distances: Topology<Parameters> = {
  description: "every complete graph with the weights 1, k and k + 1",
  *every({ size, k }) {
    const [pairs] = TOPOLOGIES.complete.every({ size });
    for (const weights of listOf(pairs.length, [1, k, k + 1]).values()) {
      yield pairs.map(([a, b], i) => [a, b, weights[i]]);
    }
  },
  /** The shortest ways through a sparse graph, with ids in no order. */
  draw(random, { size }) {
    const ids = sample(random, [...range(size).values()], size);
    const between = ids.map(() => ids.map(() => Infinity));
    for (const [a, b] of TOPOLOGIES.graph.draw(random, { size })) {
      between[ids[a]][ids[b]] = between[ids[b]][ids[a]] = range(1, HEAVIEST_EDGE + 1).draw(random);
    }
    for (const via of ids) {
      for (const row of between) {
        for (const to of ids) row[to] = Math.min(row[to], row[via] + between[via][to]);
      }
    }
    return TOPOLOGIES.complete.draw(random, { size }).map(([a, b]): Edge => [a, b, between[a][b]]);
  },
};

/** The paper's clusters, by its own definitions and not by the machine's. */
function isClustered({ processes, vertices, parameters: { k } }: System<Variables, Parameters>): boolean {
  const distance = (a: number, b: number): number => a === b ? 0 : vertices[a].weights[b];
  const within = vertices.map((
    { id, neighbours },
  ) => [id, ...neighbours.filter((other) => distance(id, other) <= k)]);
  const minId = within.map((ids) => Math.min(...ids));
  const maxMinId = within.map((ids) => Math.max(...ids.map((id) => minId[id])));
  const heads = maxMinId.filter((best, id) => best === id);
  return processes.every(({ id, state, nominee, head }) => {
    const nearest = Math.min(...heads.map((other) => distance(id, other)));
    return nominee === minId[id] && nearest <= k && head === heads.find((other) =>
          distance(id, other) === nearest
        ) &&
      (state === "head") === (head === id);
  });
}

export default defineProtocol<Variables, Parameters>({
  name: "k-clustering",
  description: "every process joins a head within distance k, as peers do in zones",
  topology: distances,
  scheduler: "distributed",
  parameters: () => ({ k: 100 }),
  variables: (_, { size }) => ({ nominee: range(size), head: range(size) }),
  machine: zone,
  legitimate: isClustered,
  bound: () => ({ formula: "O(nk)" }),
  measures: ({ processes }) => ({ heads: processes.filter(({ state }) => state === "head").length }),
  label: ({ state, head }) => state === "head" ? "head" : `→ p${head}`,
});
