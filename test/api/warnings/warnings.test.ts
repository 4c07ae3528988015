import assert from "node:assert/strict";
import { createApi } from "../../../src/api/app.ts";
import { warningsOf } from "../../../src/api/warnings/warnings.ts";
import { loadedOverlay } from "../../support/simulated.ts";

const [DAY, GiB] = [86_400_000, 2 ** 30];
const checksOf = (peer, host = {}) => warningsOf(peer, host).map(({ check }) => check);

Deno.test("each warning starts at its threshold", async () => {
  const { sim: { peers: [peer] } } = await loadedOverlay(1, 5, { keyed: true });
  const now = peer.core.context.clock.wall();
  const given = (facts) => checksOf(peer, { facts: () => facts });
  assert.deepEqual(given({ certificateExpiresAt: now + 8 * DAY }), []);
  assert.deepEqual(given({ certificateExpiresAt: now + 6 * DAY }), ["certificate"]);
  assert.deepEqual(given({ disk: { freeBytes: 2 * GiB, sizeBytes: 10 * GiB } }), []);
  assert.deepEqual(given({ disk: { freeBytes: 11 * GiB, sizeBytes: 1000 * GiB } }), []);
  assert.deepEqual(given({ disk: { freeBytes: GiB / 2, sizeBytes: 10 * GiB } }), ["disk"]);
  assert.deepEqual(checksOf(peer, { warnBeforeMs: peer.grant.expiresAt - now - DAY }), []);
  assert.deepEqual(checksOf(peer, { warnBeforeMs: peer.grant.expiresAt - now + DAY }), ["token"]);
});

Deno.test("a warning is a metric, and is logged once when it starts and once when it ends", async () => {
  const { sim, logs } = await loadedOverlay(1, 30, { peers: { capacity: 10 } });
  const disk = { freeBytes: 1, sizeBytes: GiB };
  const api = createApi(sim.peers[0], {}, { facts: () => ({ disk }) });
  const metrics = await (await api.request("http://127.0.0.1/metrics")).text();
  for (const line of ['warnings{check="capacity"} 1', 'warnings{check="disk"} 1', "disk_free_bytes 1"]) {
    assert.ok(metrics.includes(`\ncoppice_${line}\n`), line);
  }
  await sim.runPeriods(20);
  disk.freeBytes = GiB;
  await sim.runPeriods(20);
  assert.deepEqual(logs.filter(({ finding, check }) => finding ?? check).map(({ event }) => event), [
    "disk nearly full",
    "peer over capacity",
    "warning ended",
  ]);
});

Deno.test("the others warn of a stopped peer for as long as its restart grace lasts", async () => {
  const { sim, run } = await loadedOverlay(2, 5, { durable: true, peers: { restartGrace: "20s" } });
  const other = sim.peers[1];
  await run(sim.close(sim.sites[0]));
  await sim.runPeriods(2);
  assert.match(warningsOf(other, {})[0].finding, /is stopped, with 1\ds .* nobody runs its checks/);
  await sim.runPeriods(20);
  assert.deepEqual(checksOf(other), []);
});
