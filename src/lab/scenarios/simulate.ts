import { PEER_KINDS } from "../../transport/card.ts";
import { membersOf } from "../internals.ts";
import { Simulation } from "../sim/simulation.ts";
import type { Report } from "./report.ts";
import { type RunOptions, runScenario } from "./run.ts";
import type { Scenario } from "./scenario.ts";
import { stageAt } from "./stage.ts";

const OTHER_ZONE = "elsewhere";

/** Runs a scenario in the simulator, where the same seed gives the same report. */
export async function simulateScenario(scenario: Scenario, options: RunOptions = {}): Promise<Report> {
  const { seed, simulation: { period, delay, rules } } = scenario;
  const simulation = new Simulation({ seed, periodMs: period, delayMs: delay, rules });
  const { time } = simulation;
  // The zones that the scenario aims at are made by name, beside one for the observer.
  const zones = [OTHER_ZONE, ...new Set(scenario.faults.flatMap(({ zones = [] }) => zones))];
  for (const [i, name] of namesOfPeers(scenario).entries()) {
    options.onProgress?.(`starting simulated peer ${i + 1}`);
    const zone = zones.length > 1 ? zones[i % zones.length] : undefined;
    const peer = await time.finish(simulation.start(simulation.addSite({ name, zone })));
    // They are all alike, but a fault that is aimed at a kind must find some.
    membersOf(peer).updateSelf({ kind: PEER_KINDS[i % PEER_KINDS.length] });
  }
  await simulation.runPeriods(2);
  const clock = { now: () => time.now, after: time.after.bind(time) };
  const stage = { ...stageAt(simulation.peers[0]), where: "simulator" as const, clock };
  return await time.finish(runScenario(scenario, stage, options), Infinity);
}

/** `peer-1` and so on, as in the demo. The last ones take the other names that the scenario aims at. */
function namesOfPeers({ simulation, faults }: Scenario): string[] {
  const numbered = Array.from({ length: simulation.peers }, (_, i) => `peer-${i + 1}`);
  const aimedAt = new Set(faults.flatMap(({ peers = [] }) => peers));
  const others = [...aimedAt].filter((name) => !numbered.includes(name));
  const renamed = numbered.toReversed().map((name) =>
    aimedAt.has(name) || name === "peer-1" ? name : others.pop() ?? name
  );
  return [...renamed.reverse(), ...others];
}
