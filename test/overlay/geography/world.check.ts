import assert from "node:assert/strict";
import { seededRandom } from "../../../src/base/random.ts";
import { geographyOf } from "../../../src/lab/internals.ts";
import { Simulation } from "../../../src/lab/sim/simulation.ts";
import { WorldMap } from "../../../src/lab/sim/world-map.ts";
import { corrupt } from "../../../src/peer/chaos/memory-faults.ts";

Deno.test("100 peers around the world, with 20% jitter", async ({ step }) => {
  const sim = new Simulation({ seed: 1, delayMs: 0 });
  const map = new WorldMap(seededRandom(1));
  sim.network.weather.add(map.weather(0.2));
  for (const wave of [1, ...Array(9).fill(11)]) {
    await sim.time.finish(Promise.all(Array.from({ length: wave }, () => sim.start(sim.addSite()))));
  }
  const zones = () => sim.peers.map((peer) => geographyOf(peer).zone);
  /** Of the pairs that have no link, and so no measurement. */
  const medianError = () => {
    const errors = sim.peers.flatMap((a) =>
      sim.peers.filter((b) => a !== b && geographyOf(a).roundTrips.to(b.id) === undefined).map((b) =>
        Math.abs((geographyOf(a).of(b.id).rtt ?? Infinity) / map.rtt(a.id, b.id) - 1)
      )
    ).sort((a, b) => a - b);
    assert.ok(errors.length > 5_000);
    return errors[errors.length >> 1];
  };
  await sim.runPeriods(35);

  await step("estimate their distances to within 15%", () => {
    console.log(`median error ${medianError().toFixed(3)}, ${new Set(zones()).size} zones`);
    assert.ok(medianError() < 0.15);
  });

  await step("keep their zones", async () => {
    const before = zones();
    await sim.runPeriods(15);
    assert.deepEqual(zones(), before);
  });

  await step("estimate as well again after corruption", async () => {
    for (const { core } of sim.peers) corrupt(core, "zones", 0.5, sim.random);
    await sim.runPeriods(2);
    assert.ok(medianError() > 0.15, "no damage was done");
    const periods = await sim.periodsUntil(() => medianError() < 0.15, 45, 3);
    console.log(`within 15% again after ${periods} periods`);
    assert.notEqual(periods, null);
  });
  assert.deepEqual(sim.errors, []);
});
