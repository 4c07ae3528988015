import assert from "node:assert/strict";
import { QUIET_MS } from "../../signaling/hub.ts";
import { Simulation } from "../../src/lab/sim/simulation.ts";
import { cutOff } from "../support/simulated.ts";

const HEALING_PERIODS = 15;

async function quietOverlay(size, options) {
  const sim = await Simulation.of(size, { seed: 1, evictAfterMs: 10_000, ...options });
  await sim.runPeriods(20);
  return {
    sim,
    /** How many messages signaling gets in the time that it takes each peer to break its silence twice. */
    async messagesInTwoSilences() {
      const before = sim.hibernatingHub.received.messages;
      await sim.time.run(2 * QUIET_MS);
      return sim.hibernatingHub.received.messages - before;
    },
    async assertHeals(members, periods = HEALING_PERIODS) {
      const isWhole = () => sim.peers.every((peer) => peer.status.get().peers === members);
      assert.notEqual(await sim.periodsUntil(isWhole, periods), null);
    },
  };
}

Deno.test("members and guests with direct links leave a hibernating hub alone, and it still introduces them", async () => {
  const { sim, messagesInTwoSilences, assertHeals } = await quietOverlay(3);
  await sim.time.finish(sim.startGuest());
  await sim.runPeriods(10);
  const messages = await messagesInTwoSilences();
  assert.ok(messages >= 4 && messages <= 2 * 4, `${messages} messages`);
  assert.ok(sim.hibernatingHub.evictions > 0);
  await sim.time.finish(sim.start(sim.addSite({ transport: "relay" })));
  await assertHeals(4);
  assert.equal(sim.hibernatingHub.received.connections, 5);
});

Deno.test("a lost member is not sought at a hibernating hub that lacks it, yet is found when it is back", async () => {
  const { sim, messagesInTwoSilences, assertHeals } = await quietOverlay(2);
  const site = sim.addSite({ transport: "relay" });
  await sim.time.finish(sim.start(site));
  const cut = cutOff(site.id);
  sim.network.closeSocketsOf(site.machine);
  sim.network.weather.add(cut);
  await sim.runPeriods(20);
  assert.equal(sim.peers[0].status.get().peers, 2);
  assert.ok(await messagesInTwoSilences() <= 2 * 2);
  sim.network.weather.delete(cut);
  await assertHeals(3);
});

Deno.test("a guest that has lost its only host does not wait out the silence", async () => {
  const { sim } = await quietOverlay(1);
  const { peer: guest } = await sim.time.finish(sim.startGuest());
  sim.crash(sim.sites[0]);
  await sim.runPeriods(10);
  await sim.time.finish(sim.start(sim.addSite()));
  assert.notEqual(await sim.periodsUntil(() => guest.status.get().ready, 3), null);
});

Deno.test("quiet peers find out that their hub has restarted without a word", async () => {
  const { sim, assertHeals } = await quietOverlay(2);
  const cut = cutOff("signaling");
  sim.network.weather.add(cut);
  sim.stopSignaling();
  sim.network.weather.delete(cut);
  sim.startSignaling();
  await sim.time.finish(sim.start(sim.addSite()));
  await assertHeals(3, QUIET_MS / sim.periodMs + HEALING_PERIODS);
});

Deno.test("whatever the period, a peer is not silent for so long that a proxy hangs up", async () => {
  for (const periodMs of [1_000, 2_000, 10_000]) {
    const sim = await Simulation.of(1, { seed: 1, periodMs, evictAfterMs: 10_000, delayMs: 20 });
    for (let spell = 0; spell < 4; spell++) {
      const before = sim.hibernatingHub.received.messages;
      await sim.time.run(56_000);
      assert.ok(sim.hibernatingHub.received.messages > before, `at a period of ${periodMs} ms`);
    }
  }
});
