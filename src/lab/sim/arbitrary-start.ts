/** The test of self-stabilization: put the nodes in any state at all, and see whether the tree settles and stays so. */
import { addressOf, peerAddress, peerOf } from "../../../actors/address.ts";
import { Garbage } from "../../../actors/chaos/garbage.ts";
import { scrambled } from "../../../actors/chaos/node-faults.ts";
import type { Message } from "../../../actors/messages.ts";
import type { HeldRecord } from "../../../actors/record.ts";
import { RecordSet } from "../../../actors/record-set.ts";
import type { Random } from "../../base/ports.ts";
import { below, pick, seededRandom } from "../../base/random.ts";
import { nodesOf } from "../../peer/chaos/victim.ts";
import { ringOf } from "../internals.ts";
import { Simulation } from "./simulation.ts";

export interface Outcome {
  /** How many nodes there were in the arbitrary state. */
  readonly nodes: number;
  /** Until the last change to any node. */
  readonly periods: number;
  readonly complaints: readonly string[];
}

/** Longer than any counter in the rules runs. */
const UNCHANGED_PERIODS = 5;
const MOST_PERIODS = 40;
const SIGNALS = ["PARENT?", "CHILD", "MERGE", "CHILD?", "DISOWN", "ORPHAN", "STAY", "MDONE"] as const;

/** Up to 24 keys over so few symbols that twins and near misses abound, on up to four peers. */
export function smallArbitraryStart(seed: number): Promise<Outcome> {
  const random = seededRandom(seed);
  const symbols = pick(random, [["a", "b"], ["a", "b", "c"], ["a", "😀", "😁"]]);
  const key = (): string =>
    Array.from({ length: 1 + below(random, 5) }, () => pick(random, symbols)).join("");
  return arbitraryStart(seed, 1 + below(random, 4), Array.from({ length: 1 + below(random, 24) }, key));
}

export async function arbitraryStart(seed: number, peers: number, keys: readonly string[]): Promise<Outcome> {
  const sim = await Simulation.of(peers, { seed });
  // The balancer leaves a small tree on one peer, and would take long to spread a large one.
  const sorted = keys.toSorted();
  sim.peers.forEach(({ core }, i) =>
    core.overlay.members.updateSelf({ position: sorted[Math.floor((i + 0.99) * sorted.length / peers)] })
  );
  await sim.runPeriods(1);
  await sim.time.finish(sim.peers[0].register(keys.map((name) => ({ name })), { timeoutMs: 300_000 }));
  // Moves that the load called for are no part of the repair.
  const entries = (): string => JSON.stringify(ringOf(sim.peers[0]).entries);
  for (let before = ""; before !== entries(); await sim.runPeriods(3)) before = entries();
  await sim.runPeriods(sim.random());

  const nodes = overwriteEverything(sim);
  let [periods, settledAt, picture] = [0, 0, ""];
  for (; periods < settledAt + UNCHANGED_PERIODS && periods < MOST_PERIODS; periods += 0.5) {
    await sim.runPeriods(0.5);
    const before = picture;
    picture = JSON.stringify(sim.nodes());
    if (picture !== before || sim.flaws(keys).length > 0) settledAt = periods + 0.5;
  }
  const complaints = sim.flaws(keys).map(({ label, problem }) => `${JSON.stringify(label)} ${problem}`);
  if (periods >= MOST_PERIODS) complaints.push(`not at rest after ${MOST_PERIODS} periods`);
  const restarts = sim.peers.some(({ core }) => core.context.counters.total("node_restarts") > 0);
  return {
    nodes,
    periods: settledAt,
    complaints: [...complaints, ...sim.errors, ...restarts ? ["a rule threw"] : []],
  };
}

/** Scrambles every node, kills some, gives others twins, and fills the links with stray messages. */
function overwriteEverything(sim: Simulation): number {
  const { random } = sim;
  const victims = sim.peers.map(({ core }) => core);
  const everyNode = victims.flatMap((own) => nodesOf(own).nodes());
  const records = everyNode.flatMap(({ memory }) => memory.records.toArray());
  const garbage = new Garbage(random, everyNode);
  const [killed, twinned] = [0.2 * random(), 0.3 * random()];

  for (const own of victims) {
    const victim = nodesOf(own);
    for (const node of victim.nodes()) {
      if (garbage.chance(twinned)) {
        const twin = { id: garbage.unusedId(node.memory), records: new RecordSet([pick(random, records)]) };
        victim.overwrite(scrambled({ ...node, memory: { ...node.memory, ...twin } }, garbage));
      }
      if (garbage.chance(killed)) victim.remove(node.memory.id);
      else victim.overwrite(scrambled(node, garbage));
    }
  }
  for (let strays = below(random, everyNode.length); strays > 0; strays--) {
    const message = strayMessage(random, garbage, records);
    const somebody = garbage.address();
    const to = message.type === "SEEK"
      ? peerAddress(peerOf(somebody))
      : message.type === "HOST"
      ? { ...somebody, id: garbage.unusedId(somebody) }
      : somebody;
    pick(random, victims).registry.runtime.post({
      from: addressOf(garbage.address()),
      to,
      depth: below(random, 10),
      message,
    });
  }
  return victims.reduce((sum, { registry }) => sum + registry.runtime.nodes.size, 0);
}

function strayMessage(random: Random, garbage: Garbage, known: readonly HeldRecord[]): Message {
  const record = pick(random, known);
  const [children, records, flag] = [
    garbage.addresses(3),
    garbage.chance(0.3) ? [record] : [],
    garbage.chance(0.5),
  ];
  const message = pick(
    random,
    [
      ...SIGNALS.map((type) => ({ type })),
      { type: "UPDATEPARENT", parent: garbage.address() },
      { type: "ADOPT", children },
      { type: "HANDOVER", children, records, onlyMoving: flag },
      { type: "HOST", children, records },
      { type: "SEEK", mayFoundRoot: flag },
      { type: "PUT", record: { ...record, key: garbage.label() || record.key }, triedTwin: flag },
      { type: "DROP", record, triedTwin: flag },
    ] as const,
  );
  return garbage.chance(0.1) ? { type: "GONE", returned: message } : message;
}
