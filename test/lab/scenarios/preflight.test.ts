import assert from "node:assert/strict";
import { createInvite, createOverlayKey } from "../../../src/auth/overlay-key.ts";
import { runScenario } from "../../../src/lab/scenarios/run.ts";
import { stageAt } from "../../../src/lab/scenarios/stage.ts";
import { Simulation } from "../../../src/lab/sim/simulation.ts";
import { startOverlay } from "../../../src/platform/entries/testing.ts";
import { scenarioOf } from "./support.ts";

const unstarted = { onProgress: (message) => assert.fail(`it started: ${message}`) };

Deno.test("a live run names every right that it lacks, before it starts", async () => {
  const key = createOverlayKey();
  await using overlay = await startOverlay({ peers: 0, key, allowChaos: true });
  const run = async (grant) => {
    const peer = await overlay.join({ token: createInvite(key, grant) });
    return runScenario(scenarioOf({ faults: { fault: "twin" } }), stageAt(peer), unstarted);
  };
  await assert.rejects(run({ rights: ["read", "host"] }), {
    code: "forbidden",
    message: /nothing was started[^]*lacks the right "chaos"[^]*lacks the right "write"/,
  });
  await assert.rejects(run({ rights: ["read", "write", "host", "chaos"], prefixes: ["team/"] }), {
    message: /"workload.prefix"[^]*may only write under "team\/"/,
  });
});

Deno.test("so does one with a fault that cannot strike", async () => {
  const sim = await Simulation.of(1, { seed: 1 });
  await sim.time.finish(sim.start(sim.addSite({ name: "spared", allowChaos: false })));
  await sim.runPeriods(2);
  const run = (faults) =>
    sim.time.finish(runScenario(scenarioOf({ faults }), stageAt(sim.peers[0]), unstarted));
  await assert.rejects(run({ fault: "pause", peers: "spared" }), /line 1: "spared" does not allow chaos/);
  await assert.rejects(run({ fault: "churn" }), /line 1: only the simulator has the fault churn/);
});
