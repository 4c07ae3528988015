/** One run of the paper's third figure in its own model of time, with its own rules or with no repair. */
import { type Address, addressOf } from "../../../../actors/address.ts";
import { edited, Garbage } from "../../../../actors/chaos/node-faults.ts";
import { stepToward } from "../../../../actors/routing.ts";
import type { Random } from "../../../base/ports.ts";
import { below, pick, seededRandom } from "../../../base/random.ts";
import type { NodeSnapshot } from "../../../runtime/node-table.ts";
import { PUBLISHED_RULES } from "../../../runtime/published-rules.ts";
import { labelsForTreeOf } from "./labels.ts";
import { Lockstep } from "./lockstep.ts";
import { plantTree } from "./plant-tree.ts";

interface Damage {
  readonly parent?: "lost" | "random";
  readonly children?: "lost" | "random";
  readonly moves?: true;
}

export const FAILURES = {
  "forgets its children": { children: "lost" },
  "forgets its parent": { parent: "lost" },
  "forgets both": { parent: "lost", children: "lost" },
  "gets random children": { children: "random" },
  "gets a random parent": { parent: "random" },
  "gets both at random": { parent: "random", children: "random" },
  "is restarted": { parent: "lost", children: "lost", moves: true },
} satisfies Record<string, Damage>;

export interface LockstepSiege {
  readonly failure: keyof typeof FAILURES;
  readonly repair: boolean;
  /** The share of the nodes that fails in each period. */
  readonly share: number;
  readonly nodes: number;
  readonly periods: number;
  readonly seed: number;
}

/** The share of requests satisfied in one period: between its failures and its repair, and after that. */
export interface Period {
  readonly before: number;
  readonly after: number;
}

const PEERS = 16;
const MOST_CHILDREN = 3;
const REQUESTS = 200;

export function besiegeInLockstep({ failure, repair, share, nodes, periods, seed }: LockstepSiege): Period[] {
  const random = seededRandom(seed);
  const keys = [...new Set(labelsForTreeOf(nodes, random))];
  const overlay = new Lockstep(PUBLISHED_RULES, PEERS, keys, random);
  plantTree(keys, overlay.runtimes[0].surroundings, (address) => overlay.runtimeOf(address));
  return Array.from({ length: periods }, () => {
    const all = nodesOf(overlay);
    for (const node of new Garbage(random, []).shareOf(all, share)) {
      fail(overlay, node, FAILURES[failure], () => addressOf(pick(random, all).memory), random);
    }
    const before = satisfiedIn(overlay, keys, random);
    if (!repair) return { before, after: before };
    overlay.runPeriod();
    return { before, after: satisfiedIn(overlay, keys, random) };
  });
}

function fail(
  overlay: Lockstep,
  node: NodeSnapshot,
  damage: Damage,
  anyNode: () => Address,
  random: Random,
): void {
  const { id, label } = node.memory;
  const { nodes, surroundings } = overlay.runtimeOf(node.memory);
  const howMany = damage.children === "random" ? below(random, MOST_CHILDREN + 1) : 0;
  const { state, memory } = edited(node, {
    id,
    parent: damage.parent && (damage.parent === "lost" ? null : anyNode()),
    children: damage.children && Array.from({ length: howMany }, anyNode),
  });
  if (!damage.moves) return nodes.overwrite(id, { state, memory });
  nodes.remove(id);
  const address = surroundings.mint(label);
  const runtime = overlay.runtimeOf(address);
  runtime.nodes.add({ state, memory: { ...memory, ...address, peer: runtime.surroundings } });
}

/** A request takes no time. It fails at a dead address, at a dead end, or by going round in a circle. */
function satisfiedIn(overlay: Lockstep, keys: readonly string[], random: Random): number {
  const nodes = nodesOf(overlay).map(({ memory }) => memory);
  const byId = new Map(nodes.map((node) => [node.id, node]));
  const arrives = (key: string): boolean => {
    const visited = new Set<string>();
    let triedTwin = false;
    for (let node = byId.get(pick(random, nodes).id); node && !visited.has(node.id);) {
      visited.add(node.id);
      const step = stepToward(key, node, triedTwin);
      if (step.way !== "onward") return step.way === "arrived";
      triedTwin ||= step.toTwin === true;
      node = byId.get(step.next.id);
    }
    return false;
  };
  return Array.from({ length: REQUESTS }, () => pick(random, keys)).filter(arrives).length / REQUESTS;
}

function nodesOf({ runtimes }: Lockstep): NodeSnapshot[] {
  return runtimes.flatMap(({ nodes }) =>
    nodes.all().map(({ state, memory }) => ({ state, memory })).toArray()
  );
}
