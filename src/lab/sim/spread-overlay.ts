import { compareKeys, keyOf } from "../../../actors/labels.ts";
import type { Registration } from "../../registry/model/registration.ts";
import { Simulation, type SimulationOptions } from "./simulation.ts";

const MOST_ROUNDS = 100;

/** A simulation at rest, with the names spread evenly over its peers however few they are. */
export async function spreadOverlay(
  peers: number,
  registrations: readonly (string | Registration)[],
  options: Partial<SimulationOptions> = {},
): Promise<Simulation> {
  const sim = await Simulation.of(peers, { seed: 1, ...options });
  const records = registrations.map((one) => typeof one === "string" ? { name: one } : one);
  const keys = records.map(({ name }) => keyOf(name)).sort(compareKeys);
  sim.peers.forEach(({ core }, i) =>
    core.overlay.members.updateSelf({
      position: keys[Math.floor((i + 0.99) * keys.length / peers)] ?? String(i),
    })
  );
  await sim.runPeriods(1);
  const shares = Map.groupBy(records, (_, i) => sim.peers[i % peers]);
  await sim.time.finish(
    Promise.all([...shares].map(([peer, own]) => peer.register(own, { timeoutMs: 300_000 }))),
  );
  await untilAtRest(sim);
  return sim;
}

/** Runs until no peer or node has changed for so many periods. Throws if the tree is then not legitimate. */
export async function untilAtRest(sim: Simulation, periods = 3): Promise<void> {
  const changes = () => totalOf(sim, "position_shifts") + totalOf(sim, "node_changes");
  for (let before = -1, rounds = 0; before !== changes(); await sim.runPeriods(periods)) {
    before = changes();
    if (rounds++ === MOST_ROUNDS) throw new Error("the overlay never came to rest");
  }
  const [flaw] = sim.flaws();
  if (flaw) throw new Error(`at rest, the node ${JSON.stringify(flaw.label)} ${flaw.problem}`);
}

/** A counter's sum over all peers, under these labels or under any. */
export function totalOf(sim: Simulation, counter: string, ...labels: string[]): number {
  return sim.peers
    .flatMap(({ core }) => [...core.context.counters.byLabel(counter)])
    .filter(([label]) => labels.length === 0 || labels.includes(label))
    .reduce((sum, [, count]) => sum + count, 0);
}
