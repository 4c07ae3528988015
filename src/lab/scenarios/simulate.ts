import { PEER_KINDS } from "../../transport/card.ts";
import { membersOf } from "../internals.ts";
import { Simulation } from "../sim/simulation.ts";
import { Disturber } from "./disturber.ts";
import type { Report } from "./report.ts";
import { type RunOptions, runScenario } from "./run.ts";
import type { Scenario } from "./scenario.ts";
import { type Stage, stageAt } from "./stage.ts";

const OTHER_ZONE = "elsewhere";

/** Runs a scenario in the simulator, where the same seed gives the same report. */
export async function simulateScenario(scenario: Scenario, options: RunOptions = {}): Promise<Report> {
  const { seed, simulation: { period, delay, rules } } = scenario;
  const simulation = new Simulation({ seed, periodMs: period, delayMs: delay, rules });
  const { time } = simulation;
  // The zones that the scenario aims at are made by name, beside one for the observer.
  const zones = [OTHER_ZONE, ...new Set(scenario.faults.flatMap(({ zones = [] }) => zones))];
  const addPeer = async (name: string): Promise<void> => {
    const i = simulation.sites.length;
    const zone = zones.length > 1 ? zones[i % zones.length] : undefined;
    const peer = await simulation.start(simulation.addSite({ name, zone }));
    // They are all alike, but a fault that is aimed at a kind must find some.
    membersOf(peer).updateSelf({ kind: PEER_KINDS[i % PEER_KINDS.length] });
  };
  for (const [i, name] of namesOfPeers(scenario).entries()) {
    options.onProgress?.(`starting simulated peer ${i + 1}`);
    await time.finish(addPeer(name));
  }
  await simulation.runPeriods(2);
  const [observer] = simulation.peers;
  const disturber = new Disturber(simulation, observer, addPeer);
  const stage: Stage = {
    ...stageAt(observer),
    where: "simulator",
    clock: { now: () => time.now, after: time.after.bind(time) },
    disturb: (fault) => Promise.resolve(fault).then((fault) => disturber.disturb(fault)),
  };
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
