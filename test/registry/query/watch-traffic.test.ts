import assert from "node:assert/strict";
import { ringOf } from "../../../src/lab/internals.ts";
import { loadedOverlay } from "../../support/simulated.ts";

async function bytesForAJoin(watches, seed) {
  const { sim, run, names } = await loadedOverlay(3, 1000, { seed });
  const events = [];
  for (let i = 0; i < watches; i++) {
    (async () => {
      for await (const { type } of sim.peers[1].watch()) events.push(type);
    })();
  }
  await sim.runPeriods(3);
  assert.equal(events.splice(0).length, watches * (names.length + 1));
  const sent = () => sim.peers.reduce((sum, { core }) => sum + core.context.counters.total("bytes_sent"), 0);
  const before = sent();
  const newcomer = await run(sim.start(sim.addSite()));
  await sim.runPeriods(10);
  const bytes = sent() - before;
  assert.ok(newcomer.status.get().nodes > 100);
  assert.deepEqual(events, []);

  const moved = names.find((name) => ringOf(newcomer).homeOf(name) === newcomer.id);
  await run(sim.peers[0].deregister(moved));
  await sim.runPeriods(1);
  assert.deepEqual(events, Array(watches).fill("delete"));
  return bytes;
}

Deno.test("a join costs a watch digests, and not another reading", async () => {
  // The join itself varies by some 50 KB with the course that it takes, so that is spread over many watches.
  // Each shift of the ring costs every watch more digests, and a join brings from 5 to 12, so several joins are averaged.
  const seeds = [1, 2, 3, 4];
  let bytes = 0;
  for (const seed of seeds) bytes += await bytesForAJoin(40, seed) - await bytesForAJoin(0, seed);
  const perWatch = bytes / 40 / seeds.length;
  // That is about one reading of the thousand records.
  assert.ok(perWatch < 12_000, `${perWatch} bytes a watch`);
});
