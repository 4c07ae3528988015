/** Failures that nobody waits for, or that leave an answer short, are still told to someone. */
import assert from "node:assert/strict";
import { CoppiceError } from "../../src/base/errors.ts";
import { clockOf } from "../../src/lab/internals.ts";
import { runScenario } from "../../src/lab/scenarios/run.ts";
import { stageAt } from "../../src/lab/scenarios/stage.ts";
import { Simulation } from "../../src/lab/sim/simulation.ts";
import { allNodes } from "../../src/peer/inspect/all-nodes.ts";
import { Mirror } from "../../src/peer/inspect/mirror.ts";
import { scenarioOf } from "../lab/scenarios/support.ts";

const failing = (code, message) => () => Promise.reject(new CoppiceError(code, message));

async function loggedOverlay() {
  const lines = [];
  const log = (level, event, fields) => lines.push({ level, event, ...fields });
  return { sim: await Simulation.of(2, { seed: 1, log }), lines };
}

Deno.test("background work that fails is logged with its cause", async () => {
  const { sim, lines } = await loggedOverlay();
  const clock = clockOf(sim.peers[0]);
  clock.spawn(failing("storage_failed", "the disk is full")());
  clock.spawn(failing("unreachable", "the link closed")());
  await sim.runPeriods(1);
  const levelOf = (cause) => lines.find(({ reason }) => reason === cause)?.level;
  assert.deepEqual([levelOf("the disk is full"), levelOf("the link closed")], ["warn", "debug"]);
});

Deno.test("a listing of nodes logs the peer that it lacks", async () => {
  const { sim, lines } = await loggedOverlay();
  const [{ peer }, silent] = sim.sites;
  silent.machine.pause();
  await sim.time.finish(allNodes(peer.core));
  assert.equal(lines.find(({ event }) => /missing from a listing/.test(event))?.peer, silent.id);
});

Deno.test("a mirror takes a peer out of reach for silent, but passes a refusal on", async () => {
  const mirrorOf = (code) => new Mirror({ members: () => ["a"], ask: failing(code, "no") });
  const mirror = mirrorOf("unreachable");
  await mirror.refresh();
  assert.deepEqual(mirror.silent, ["a"]);
  await assert.rejects(mirrorOf("forbidden").refresh(), { code: "forbidden" });
});

Deno.test("a scenario says what it could not clear away, and why", async () => {
  const { sim } = await loggedOverlay();
  const stage = {
    ...stageAt(sim.peers[0]),
    stop: failing("timeout", "too slow"),
    withdraw: failing("storage_failed", "the disk is full"),
  };
  const scenario = scenarioOf({ workload: { records: 5 }, faults: { fault: "twin" }, watch: "1p" });
  const warnings = [];
  await sim.time.finish(
    runScenario(scenario, stage, { repair: false, onWarning: (text) => warnings.push(text) }),
  );
  assert.deepEqual(warnings, [
    "the faults are left to expire: too slow",
    "some records of the workload are left to expire: the disk is full",
  ]);
});
