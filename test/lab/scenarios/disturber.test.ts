import assert from "node:assert/strict";
import { chaosOf, membersOf } from "../../../src/lab/internals.ts";
import { Disturber } from "../../../src/lab/scenarios/disturber.ts";
import { planOf } from "../../../src/lab/scenarios/plan.ts";
import { simulateScenario } from "../../../src/lab/scenarios/simulate.ts";
import { Simulation } from "../../../src/lab/sim/simulation.ts";
import { scenarioOf } from "./support.ts";

const SMALL = { simulation: { peers: 4 }, workload: { records: 10, lookups: 2 }, watch: "8p" };

async function disturbed(peers) {
  const sim = await Simulation.of(peers, { seed: 1 });
  await sim.runPeriods(2);
  return { sim, disturber: new Disturber(sim, sim.peers[0]) };
}

Deno.test("under churn peers join, leave and are lost as planned, and a written report runs again", async () => {
  const faults = [{ fault: "churn", rate: 1, for: "4p" }, { fault: "suspend", for: "6p", at: "10p" }];
  const report = await simulateScenario(
    scenarioOf({ ...SMALL, faults, expect: { "heals-within": "8p", "lost-records": 0 } }),
  );
  assert.ok(report.passed, JSON.stringify(report.checks));
  assert.deepEqual(
    new Set(report.membership.map(({ change }) => change)),
    new Set(["joined", "left", "lost", "returned"]),
  );
  assert.deepEqual(report.membership.filter(({ planned }) => !planned), []);
  assert.deepEqual(scenarioOf(report.scenario).faults[0].leaves, 1);
});

Deno.test("churn comes at its rates", async () => {
  const sim = new Simulation({ seed: 1 });
  let joins = 0;
  const disturber = new Disturber(sim, null, () => Promise.resolve(joins++));
  const { struck } = disturber.disturb({ fault: "churn", joins: 2, leaves: 0.5, for: 1000_000, seed: 1 });
  await sim.runPeriods(1000);
  assert.ok(Math.abs(joins - 2000) < 150 && Math.abs(struck - joins - 500) < 75, `${joins} of ${struck}`);
});

Deno.test("signaling is down until the last of two outages ends", async () => {
  const { sim, disturber } = await disturbed(2);
  const connected = () => sim.peers.map((peer) => peer.status.get().signaling);
  for (const ms of [1000, 15_000]) disturber.disturb({ fault: "signaling-outage", for: ms });
  await sim.runPeriods(14);
  assert.deepEqual(connected(), [false, false]);
  assert.notEqual(await sim.periodsUntil(() => connected().every(Boolean), 40, 1), null);
});

Deno.test("a suspended peer's own clock stands still", async () => {
  const { sim, disturber } = await disturbed(2);
  const before = sim.sites.map(({ machine }) => machine.now());
  disturber.disturb({ fault: "suspend", for: 3000, seed: 1 });
  await sim.runPeriods(4);
  assert.deepEqual(sim.sites.map(({ machine }, i) => machine.now() - before[i]), [4000, 1000]);
});

Deno.test("a partition into three parts leaves three overlays, which become one again", async () => {
  const { sim } = await disturbed(6);
  const strike = (fault) => sim.time.finish(chaosOf(sim.peers[0]).strike({ fault: "partition", ...fault }));
  const views = () =>
    new Set(sim.peers.map((peer) => membersOf(peer).live().map(({ id }) => id).sort().join()));
  await assert.rejects(strike({ parts: 9 }), /too few for 9 parts/);
  await strike({ parts: 3, for: "12s" });
  await sim.runPeriods(11);
  assert.deepEqual([...views()].map((view) => view.split(",").length), [2, 2, 2]);
  assert.notEqual(await sim.periodsUntil(() => views().size === 1, 20, 1), null);
});

Deno.test("a setting that a fault would ignore is refused", () => {
  for (
    const [faults, message] of [
      [{ fault: "churn", share: 1 }, /churn takes no "share"/],
      [{ fault: "crash", rate: 1 }, /crash takes no "rate"/],
      [{ fault: "pause", parts: 3 }, /pause takes no "parts"/],
      [{ fault: "churn", rate: "5%" }, /"rate" must be a number of peers a period/],
      [{ fault: "churn", rate: 50, for: "100p" }, /5000 peers would join; the limit is 1000/],
    ]
  ) assert.throws(() => planOf(scenarioOf({ faults }), 1000), { message });
});
