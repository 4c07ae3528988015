import assert from "node:assert/strict";
import { countersOf } from "../../src/lab/internals.ts";
import { Simulation } from "../../src/lab/sim/simulation.ts";

Deno.test("a peer that hosts nothing counts a sweep each period", async () => {
  const simulation = await Simulation.of(3, { seed: 1 });
  await simulation.runPeriods(5);
  const idle = simulation.peers.find((peer) => peer.status.get().nodes === 0);
  const before = countersOf(idle).total("sweeps");
  await simulation.runPeriods(4);
  assert.equal(countersOf(idle).total("sweeps") - before, 4);
});
