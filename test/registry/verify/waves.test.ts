import assert from "node:assert/strict";
import { NO_FINDINGS } from "../../../actors/wave.ts";
import { pick } from "../../../src/base/random.ts";
import { chaosOf, clockOf, runtimeOf } from "../../../src/lab/internals.ts";
import { spreadOverlay, totalOf } from "../../../src/lab/sim/spread-overlay.ts";
import { binaryKeys, waveCost } from "../../../src/lab/sim/wave-cost.ts";
import { HASHED } from "../../../src/overlay/placement.ts";
import { someNames } from "../../support/names.ts";
import { liveNodes } from "./support.ts";

Deno.test("a sound tree is correct from every peer, at two messages an edge in each pass", async () => {
  for (const peers of [undefined, { placement: HASHED }]) {
    const sim = await spreadOverlay(4, someNames(200), { peers });
    const nodes = sim.nodes().length;
    for (const peer of sim.peers) {
      const { correct, faults, reached, ...verdict } = await sim.time.finish(peer.verify());
      assert.deepEqual([correct, faults, reached, verdict.nodes], [true, [], nodes, nodes]);
    }
    assert.equal(totalOf(sim, "node_events", "WAVE", "ECHO"), 4 * 2 * (2 * (nodes - 1) + 1));
    assert.ok(liveNodes(sim).every(({ memory }) => memory.pendingWaves.length === 0));
  }
});

Deno.test("an empty tree is correct, also from a peer that hosts nothing", async () => {
  const sim = await spreadOverlay(3, []);
  for (const peer of sim.peers) {
    const { correct, nodes } = await sim.time.finish(peer.verify());
    assert.deepEqual([correct, nodes], [true, 1]);
  }
});

Deno.test("64 concurrent verifications of 2,500 binary keys on 16 peers cost at most 4 times one", async () => {
  const sim = await spreadOverlay(16, binaryKeys(2500));
  const [one, many] = [await waveCost(sim, 1), await waveCost(sim, 64)];
  assert.ok(many <= 4 * one, `${many} messages against ${one}`);
});

Deno.test("a caller never gets a verdict that was gathered before it asked", async () => {
  const sim = await spreadOverlay(4, someNames(80));
  for (const { core } of sim.peers) core.registry.runtime.mailbox.hold();
  const earlyVerdicts = new Set();
  for (let delayMs = 0; delayMs < 400; delayMs += 7) {
    const early = Promise.all([0, 1].map(() => pick(sim.random, sim.peers).verify()));
    await sim.time.run(delayMs);
    const { memory: { id }, peer } = pick(sim.random, liveNodes(sim));
    const setState = (state) => {
      const { nodes } = runtimeOf(peer);
      const before = nodes.byId(id).state;
      nodes.overwrite(id, { state, memory: nodes.byId(id).memory });
      return before;
    };
    const soundState = setState("orphan");
    const late = await sim.time.finish(Promise.all(sim.peers.map((peer) => peer.verify())));
    assert.deepEqual(late.map(({ correct }) => correct), [false, false, false, false], `after ${delayMs} ms`);
    earlyVerdicts.add((await sim.time.finish(early))[0].correct);
    setState(soundState);
  }
  assert.equal(earlyVerdicts.size, 2, "the damage should fall both before and after the early waves");
});

Deno.test("a wave ends, with the right verdict, from any corrupt wave state", async () => {
  const sim = await spreadOverlay(4, someNames(60));
  const any = (...choices) => pick(sim.random, choices);
  for (let round = 0; round < 30; round++) {
    const nodes = liveNodes(sim);
    for (const { peer, overwrite } of nodes.filter(() => sim.random() < 0.3)) {
      const origin = any("nobody", ...sim.peers.map(({ id }) => id));
      const wave = {
        id: any("", "0", "m", "~"),
        origin,
        pass: any("elect", "check"),
        scope: null,
        forMs: any(1e4, Infinity, NaN),
      };
      const until = clockOf(peer).now() + any(-1, 5000, Infinity, NaN);
      const awaited = new Set(any([], ["nobody.1 a"]));
      overwrite({
        pendingWaves: [{
          wave,
          until,
          awaited,
          from: any(...nodes).memory,
          tally: { ...NO_FINDINGS, faultCount: 9 },
        }],
      });
    }
    const verdicts = await sim.time.finish(Promise.all(sim.peers.map((peer) => peer.verify())), 3000);
    assert.ok(verdicts.every(({ correct, reached }) => correct && reached === nodes.length));
  }
  assert.deepEqual(sim.errors, []);
});

Deno.test("callers get a verdict although a peer crashes in the middle of their wave", async () => {
  for (let seed = 1; seed <= 8; seed++) {
    const sim = await spreadOverlay(4, someNames(80), { seed });
    const [, ...verdicts] = sim.peers.map((peer) => peer.verify());
    await sim.time.run(seed * 20);
    sim.crash(sim.sites[0]);
    await sim.time.finish(Promise.all(verdicts), 15_000);
    await sim.runPeriods(20);
    const { correct, peers, unreachable } = await sim.time.finish(sim.peers[0].verify());
    assert.deepEqual([correct, peers, unreachable, sim.errors], [true, 3, 1, []]);
  }
});

Deno.test("a wave that cannot come back ends at its deadline", async () => {
  const sim = await spreadOverlay(3, someNames(60));
  sim.sites[1].machine.pause();
  await assert.rejects(sim.time.finish(sim.peers[0].verify({ timeoutMs: 500 }), 600), { code: "timeout" });
  sim.sites[1].machine.resume();
  assert.ok((await sim.time.finish(sim.peers[0].verify())).correct);
});

Deno.test("steady writes do not pass for damage", async () => {
  const names = someNames(500);
  const sim = await spreadOverlay(4, names.slice(0, 300));
  const verdicts = [];
  for (const [i, name] of names.slice(300).entries()) {
    sim.peers[0].register({ name }).then((service) => i % 2 && service.withdraw());
    if (i % 20 === 0) verdicts.push(pick(sim.random, sim.peers).verify());
    await sim.time.run(50);
  }
  assert.deepEqual((await sim.time.finish(Promise.all(verdicts))).flatMap(({ faults }) => faults), []);
});

Deno.test("with a period of 60 s, repair mends 3,000 fully scrambled names in under a quarter of it", async () => {
  const names = someNames(3000);
  const sim = await spreadOverlay(4, names, { periodMs: 60_000, delayMs: 20 });
  assert.equal((await sim.time.finish(sim.peers[0].repair())).rounds, 0);
  await sim.time.finish(chaosOf(sim.peers[0]).strike({ fault: "scramble", share: 1, seed: 1 }));
  const { correct, foundCount, changed } = await sim.time.finish(sim.peers[1].repair(), 15_000);
  assert.ok(correct && foundCount > 3000 && Object.values(changed).every((count) => count > 0));
  assert.deepEqual(sim.flaws(names).filter(({ problem }) => !problem.includes("home")), []);
});
