import assert from "node:assert/strict";
import { REDIAL_MS } from "../../signaling/protocol.ts";
import { linksOf } from "../../src/lab/internals.ts";
import { Simulation } from "../../src/lab/sim/simulation.ts";

/** One Firefox's rule for failed dials, at its harshest. It notes how long each dial is held back. */
class Firefox {
  holds = [];
  #failures = new Map();

  constructor(time) {
    this.time = time;
  }

  penalize(dial) {
    return async (url, signal) => {
      const { at = -Infinity, delayMs = 0 } = this.#failures.get(url) ?? {};
      const isRemembered = this.time.now < at + delayMs + 60_000;
      const heldMs = Math.max(0, at + delayMs - this.time.now);
      this.holds.push(heldMs);
      await new Promise((resolve) => this.time.after(heldMs, resolve));
      signal.throwIfAborted();
      try {
        const socket = await dial(url, signal);
        this.#failures.delete(url);
        return socket;
      } catch (error) {
        const nextMs = isRemembered ? Math.min(1.5 * delayMs, 60_000) : 400;
        this.#failures.set(url, { at: this.time.now, delayMs: nextMs });
        throw error;
      }
    };
  }
}

/** Tabs of one Firefox. Peers that start later are not. `answer` may change what a tab's HTTP request finds. */
async function tabsInFirefox(count, answer = (isUp) => isUp) {
  const sim = new Simulation({ seed: 1, backsOff: true });
  const { network, time } = sim;
  const firefox = new Firefox(time);
  const tabDialFrom = network.tabDialFrom.bind(network);
  network.tabDialFrom = (machine) => {
    const dial = tabDialFrom(machine);
    return Object.assign(firefox.penalize(dial), { isUp: (...args) => dial.isUp(...args).then(answer) });
  };
  for (let i = 0; i < count; i++) await time.finish(sim.start(sim.addSite({ kind: "browser" })));
  network.tabDialFrom = network.dialFrom;
  const outage = async (forMs) => {
    sim.stopSignaling();
    await time.run(forMs);
    sim.startSignaling();
  };
  const isBackWithin = async (ms) =>
    await sim.periodsUntil(
      () => sim.peers.every(({ status }) => status.get().signaling),
      ms / sim.periodMs,
    ) !==
      null;
  return { sim, firefox, outage, isBackWithin };
}

for (const seconds of [1, 20, 150]) {
  Deno.test(`after ${seconds} s without signaling, tabs are back in time for a newcomer`, async () => {
    const { sim, firefox, outage } = await tabsInFirefox(3);
    await outage(1000 * seconds);
    const newcomer = await sim.time.finish(sim.start(sim.addSite()));
    assert.ok(newcomer.status.get().peers > 1, "it has started alone");
    assert.equal(Math.max(...firefox.holds), 0);
  });
}

Deno.test("a tab backs off from a server that answers requests and refuses dials", async () => {
  const { firefox, outage, isBackWithin } = await tabsInFirefox(1, () => true);
  await outage(600_000);
  assert.ok(firefox.holds.length < 16, `${firefox.holds.length} dials`);
  assert.equal(Math.max(...firefox.holds), 0);
  assert.ok(await isBackWithin(121_000));
});

Deno.test("a tab that may not ask whether signaling is up dials all the same", async () => {
  const { outage, isBackWithin } = await tabsInFirefox(1, () => false);
  await outage(1_200);
  assert.ok(await isBackWithin(2 * REDIAL_MS));
});

Deno.test("a tab returns to a server that no longer lets it ask", async () => {
  let letsAsk = true;
  const { sim, outage, isBackWithin } = await tabsInFirefox(1, (isUp) => isUp && letsAsk);
  await sim.runPeriods(1);
  letsAsk = false;
  await outage(5_000);
  assert.ok(await isBackWithin(305_000));
});

Deno.test("a tab backs off from a peer that has crashed, and dials it at once when it has restarted", async () => {
  const { sim, firefox } = await tabsInFirefox(1);
  const [tab] = sim.peers;
  const server = sim.addSite({ durable: true });
  await sim.time.finish(sim.start(server));
  sim.crash(server);
  firefox.holds = [];
  await sim.runPeriods(300);
  assert.ok(firefox.holds.length > 3 && firefox.holds.length < 12, `${firefox.holds.length} dials`);
  assert.equal(Math.max(...firefox.holds), 0);

  // Only the tab can make the link now.
  sim.network.tabDialFrom = (machine) => (url, signal) =>
    url.includes(tab.id)
      ? Promise.reject(new Error("tabs do not listen"))
      : sim.network.dialFrom(machine)(url, signal);
  await sim.time.finish(sim.start(server));
  assert.notEqual(await sim.periodsUntil(() => linksOf(tab).to(server.id)?.kind === "websocket", 3), null);
});

Deno.test("without signaling, a tab keeps dialing a peer that has crashed", async () => {
  const sim = new Simulation({ seed: 1, backsOff: true });
  const server = sim.addSite({ durable: true });
  await sim.time.finish(sim.start(server));
  const { listen } = sim.network;
  sim.network.listen = () => undefined;
  const tab = await sim.time.finish(sim.start(sim.addSite({ kind: "browser" })));
  sim.network.listen = listen;
  await sim.runPeriods(5);
  sim.stopSignaling();
  sim.crash(server);
  await sim.runPeriods(75);
  await sim.time.finish(sim.start(server));
  assert.notEqual(await sim.periodsUntil(() => tab.status.get().peers === 2, 3), null);
});
