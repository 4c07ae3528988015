/** The set-up of the paper on collaborative waves, and its measure. */
import { below, seededRandom } from "../../base/random.ts";
import type { Simulation } from "./simulation.ts";
import { totalOf } from "./spread-overlay.ts";

/** Distinct random strings of up to 18 binary digits. */
export function binaryKeys(count: number): string[] {
  const random = seededRandom(count);
  const keys = new Set<string>();
  while (keys.size < count) keys.add((2 + below(random, 2 ** 19 - 2)).toString(2).slice(1));
  return [...keys];
}

/** The messages between nodes that so many verifications cost, all begun at once at different peers in turn. */
export async function waveCost(sim: Simulation, callers: number): Promise<number> {
  const messages = () => totalOf(sim, "node_events", "WAVE", "ECHO");
  const before = messages();
  const { peers } = sim;
  const first = below(sim.random, peers.length);
  const asked = Array.from({ length: callers }, (_, i) => peers[(first + i) % peers.length].verify());
  const verdicts = await sim.time.finish(Promise.all(asked));
  if (!verdicts.every(({ correct }) => correct)) throw new Error("a sound tree was found faulty");
  await sim.runPeriods(1);
  return messages() - before;
}
