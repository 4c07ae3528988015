/** One run of the set-up behind the paper's third figure: lookups in a tree whose nodes keep failing. */
import { addressOf, peerOf } from "../../../../actors/address.ts";
import { edited, Garbage, withScrambledLinks } from "../../../../actors/chaos/node-faults.ts";
import type { Random } from "../../../base/ports.ts";
import { pick, seededRandom } from "../../../base/random.ts";
import { orNull } from "../../../base/retry.ts";
import { flawsInShape } from "../../../peer/inspect/shape.ts";
import type { NodeSnapshot } from "../../../runtime/node-table.ts";
import type { Runtime } from "../../../runtime/runtime.ts";
import { Simulation } from "../simulation.ts";
import { spreadOverlay } from "../spread-overlay.ts";
import { labelsForTreeOf } from "./labels.ts";
import { plantTree } from "./plant-tree.ts";

/** What a failing node becomes. Null is the end of it. */
const FAILURES = {
  scrambled: withScrambledLinks,
  killed: () => null,
  forgetful: (node) => edited(node, { id: node.memory.id, children: [] }),
} satisfies Record<string, (node: NodeSnapshot, garbage: Garbage) => NodeSnapshot | null>;

export type Failure = keyof typeof FAILURES;
export type Repair = "none" | "published" | "coppice";

export interface Siege {
  readonly repair: Repair;
  readonly failure: Failure;
  /** The share of the nodes that fails in each period. */
  readonly share: number;
  readonly nodes: number;
  /** How many are measured, after the warm-up. */
  readonly periods: number;
  readonly seed: number;
}

/** Shares of the lookups. Each is tried once, and has a period to succeed in. */
export interface Satisfied {
  readonly fromRandomNode: number;
  /** Null unless the rules are Coppice's: the paper knows no other way in. */
  readonly byNormalEntry: number | null;
}

interface HomeRecords extends NodeSnapshot {
  readonly runtime: Runtime;
}

const PEERS = 8;
const WARM_UP_PERIODS = 10;
/** Failures and lookups are spread over the period, so that neither is in step with the peers' ticks. */
const STEPS_PER_PERIOD = 10;
const LOOKUPS_PER_STEP = 5;

export async function besiege({ repair, failure, share, nodes, periods, seed }: Siege): Promise<Satisfied> {
  const random = seededRandom(seed);
  const keys = [...new Set(labelsForTreeOf(nodes, random))];
  const sim = repair === "coppice"
    ? await spreadOverlay(PEERS, keys, { seed })
    : await publishedTree(keys, seed);
  if (repair === "none") runtimesOf(sim).forEach(({ mailbox }) => mailbox.hold());

  const lookups = new Lookups(sim);
  for (let step = -WARM_UP_PERIODS * STEPS_PER_PERIOD; step < periods * STEPS_PER_PERIOD; step++) {
    const survivors = strike(sim, failure, share / STEPS_PER_PERIOD, random);
    for (let i = 0; step >= 0 && i < LOOKUPS_PER_STEP; i++) {
      if (survivors.length > 0) lookups.startAt(pick(random, survivors), pick(random, keys));
      if (repair === "coppice") lookups.startNormally(pick(random, keys), random);
    }
    await sim.runPeriods(1 / STEPS_PER_PERIOD);
  }
  await sim.runPeriods(1);
  if (sim.errors.length > 0) throw new Error(sim.errors[0]);

  const asked = periods * STEPS_PER_PERIOD * LOOKUPS_PER_STEP;
  return {
    fromRandomNode: lookups.foundFromRandomNode / asked,
    byNormalEntry: repair === "coppice" ? lookups.foundNormally / asked : null,
  };
}

class Lookups {
  foundFromRandomNode = 0;
  foundNormally = 0;
  /** By ticket. */
  readonly #deadlines: number[] = [];

  constructor(private readonly sim: Simulation) {
    for (const runtime of runtimesOf(sim)) {
      runtime.readEnded.on(({ key, ticket }, node) => {
        const isFound = node?.label === key && node.records.size > 0;
        if (isFound && sim.time.now <= this.#deadlines[ticket]) this.foundFromRandomNode++;
      });
    }
  }

  /** It follows the tree's edges and nothing else. */
  startAt(entry: HomeRecords, key: string): void {
    const ticket = this.#deadlines.push(this.sim.time.now + this.sim.periodMs) - 1;
    const asker = peerOf(entry.memory);
    entry.runtime.submit({ type: "READ", key, asker, ticket, triedTwin: false }, addressOf(entry.memory));
  }

  /** As an application does it. */
  startNormally(key: string, random: Random): void {
    pick(random, this.sim.peers).core.find({ name: key, view: false }, { timeoutMs: this.sim.periodMs }).then(
      (answer) => {
        if (answer.records.length > 0) this.foundNormally++;
      },
      orNull,
    );
  }
}

/** Returns the nodes that are left. */
function strike(sim: Simulation, failure: Failure, share: number, random: Random): HomeRecords[] {
  const nodes = everyNode(sim);
  const garbage = new Garbage(random, nodes);
  for (const { runtime, ...node } of garbage.shareOf(nodes, share)) {
    const failed = FAILURES[failure](node, garbage);
    if (failed) runtime.nodes.overwrite(node.memory.id, failed);
    else runtime.nodes.remove(node.memory.id);
  }
  return nodes.filter(({ runtime, memory }) => runtime.nodes.byId(memory.id));
}

/** The published rules would take longer to build the tree than the experiment lasts, so it is built for them. */
async function publishedTree(keys: readonly string[], seed: number): Promise<Simulation> {
  const sim = await Simulation.of(PEERS, { seed, rules: "published" });
  await sim.runPeriods(2);
  const runtimes = new Map(sim.peers.map(({ core }) => [core.context.id, core.registry.runtime]));
  const [{ surroundings }] = runtimes.values();
  plantTree(keys, surroundings, (address) => runtimes.get(peerOf(address))!);
  await sim.time.finish(sim.peers[0].register(keys.map((name) => ({ name }))));
  const [flaw] = flawsInShape(sim.nodes(), keys);
  if (flaw) throw new Error(`in the tree to start from, ${JSON.stringify(flaw.label)} ${flaw.problem}`);
  return sim;
}

function runtimesOf(sim: Simulation): Runtime[] {
  return sim.peers.map(({ core }) => core.registry.runtime);
}

function everyNode(sim: Simulation): HomeRecords[] {
  return runtimesOf(sim).flatMap((runtime) =>
    runtime.nodes.all().map(({ state, memory }) => ({ runtime, state, memory })).toArray()
  );
}
