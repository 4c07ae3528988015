/** One run of the set-up behind the paper's first two figures: a tree grows out of a random graph. */
import { type Address, addressOf } from "../../../../actors/address.ts";
import { newMemory } from "../../../../actors/node.ts";
import type { Random } from "../../../base/ports.ts";
import { below, pick, seededRandom } from "../../../base/random.ts";
import { flawsIn } from "../../../peer/inspect/legitimacy.ts";
import { flawsInShape } from "../../../peer/inspect/shape.ts";
import { PUBLISHED_RULES } from "../../../runtime/published-rules.ts";
import { COPPICE_RULES, type RulesName } from "../../../runtime/rule-sets.ts";
import type { Parameter, Run } from "./experiment.ts";
import { labelsForTreeOf, randomLabel } from "./labels.ts";
import { type Cost, Lockstep } from "./lockstep.ts";

export interface Recovery extends Cost {
  readonly periods: number;
  /** How many nodes the tree ended with. */
  readonly nodes: number;
  /** The period after that. */
  readonly atRest: Cost;
}

/** The runs of one rule set at one size. */
export interface Recoveries {
  readonly rules: RulesName;
  /** That of the smallest tree which has all the labels. */
  readonly size: number;
  readonly runs: readonly Recovery[];
}

export const RECOVERY_PARAMETERS = {
  nodes: { description: "the size of the largest tree", default: 3000, least: 60, most: 30_000 },
  peers: { description: "how many peers host the nodes", default: 16, least: 1, most: 1000 },
} satisfies Record<string, Parameter>;
export type RecoveryParameter = keyof typeof RECOVERY_PARAMETERS;

const SHARES_OF_LARGEST = [1 / 30, 1 / 12, 1 / 6, 1 / 3, 2 / 3, 1];
const MOST_CHILDREN = 3;
const WRONG_COPIES = 0.1;
const MOST_PERIODS = 2_000;

export function recoveries({ seeds, parameters, progress }: Run<RecoveryParameter>): Recoveries[] {
  return SHARES_OF_LARGEST.flatMap((share) =>
    (["published", "coppice"] as const).map((rules) => {
      const size = Math.round(share * parameters.nodes);
      const runs = seeds.map((seed) => {
        progress(`${size} nodes, ${rules} rules, seed ${seed}`);
        return recover(rules, size, parameters.peers, seed);
      });
      return { rules, size, runs };
    })
  );
}

/** With the same seed, both rule sets start from the same graph, on the same peers. */
export function recover(rules: RulesName, size: number, peers: number, seed: number): Recovery {
  const random = seededRandom(seed);
  const labels = labelsForTreeOf(size, random);
  const ruleSet = rules === "published" ? PUBLISHED_RULES : COPPICE_RULES;
  const overlay = new Lockstep(ruleSet, peers, labels, random);
  plantRandomGraph(overlay, labels, random);

  const total = { periods: 0, delays: 0, messages: 0 };
  for (; !hasRecovered(rules, overlay, labels); total.periods++) {
    if (total.periods === MOST_PERIODS) {
      throw new Error(
        `the ${rules} rules made no tree in ${MOST_PERIODS} periods (${size} nodes, seed ${seed})`,
      );
    }
    const { delays, messages } = overlay.runPeriod();
    total.delays += delays;
    total.messages += messages;
  }
  return { ...total, nodes: overlay.nodes().length, atRest: overlay.runPeriod() };
}

/** Each is held to its own promise. Ours is the stricter: no needless node, and every node at its home. */
function hasRecovered(rules: RulesName, overlay: Lockstep, labels: readonly string[]): boolean {
  const nodes = overlay.nodes();
  if (rules === "published") return flawsInShape(nodes, labels).length === 0;
  return nodes.every((node) => overlay.isAtHome(node)) && flawsIn(nodes, labels).length === 0;
}

/** Each node takes its parent and its children from among those made before it, and does not tell them. */
function plantRandomGraph(overlay: Lockstep, labels: readonly string[], random: Random): void {
  const { peers } = overlay;
  const made: Address[] = [];
  const somebody = (): Address => {
    const other = pick(random, made);
    return random() < WRONG_COPIES ? { id: other.id, label: randomLabel(random) } : other;
  };
  for (const [serial, label] of labels.entries()) {
    const address = { id: `${pick(random, peers)}.${serial}`, label };
    const runtime = overlay.runtimeOf(address);
    const memory = newMemory(address, serial > 0 ? somebody() : null, runtime.surroundings);
    for (let i = serial > 0 ? below(random, MOST_CHILDREN + 1) : 0; i > 0; i--) {
      memory.children.add(somebody());
    }
    memory.records.put({
      key: label,
      owner: "o",
      id: label,
      name: label,
      endpoint: null,
      attrs: {},
      lingerMs: 0,
    });
    runtime.nodes.add({ state: memory.parent ? "attached" : "orphan", memory });
    made.push(addressOf(memory));
  }
}
