/** The bounds of docs/guarantees.md on the virtual clock, for the overlays that live/ runs as real processes. */
import assert from "node:assert/strict";
import { chaosOf } from "../../src/lab/internals.ts";
import { simulateScenario } from "../../src/lab/scenarios/simulate.ts";
import { Simulation } from "../../src/lab/sim/simulation.ts";
import { readExample, scenarioOf } from "../lab/scenarios/support.ts";
import { someNames } from "../support/names.ts";
import { namesIn, sorted } from "../support/readers.ts";

async function loaded(count, fields = {}, options = {}) {
  const sim = await Simulation.of(4, { seed: 1, ...options });
  const names = sorted(someNames(count));
  await sim.time.finish(sim.peers[0].register(names.map((name) => ({ name, ...fields }))));
  await sim.runPeriods(8);
  const find = (peer, options) => sim.time.finish(peer.find({ limit: 10_000 }, options));
  return { sim, names, find };
}

Deno.test("four peers with 3,000 names", async ({ step }) => {
  const { sim, names, find } = await loaded(3000);
  const [, asker, frozen, killed] = sim.sites;
  const assertWhole = async (periods) =>
    assert.notEqual(await sim.periodsUntil(() => sim.flaws(names).length === 0, periods, 1), null);
  const assertAllFound = async (periods) => {
    const answer = await find(asker.peer, { timeoutMs: periods * sim.periodMs });
    assert.deepEqual([answer.complete, answer.unreachable, namesIn(answer)], [true, 1, names]);
  };
  const assertShared = () =>
    assert.ok(sim.peers.every(({ status }) => status.get().nodes >= 0.15 * sim.nodes().length));

  await step("heal a full scramble within 10 periods", async () => {
    await assertWhole(0);
    await sim.time.finish(chaosOf(asker.peer).strike({ fault: "scramble", share: 1, seed: 1 }));
    assert.ok(sim.flaws(names).length > 1000);
    await assertWhole(10);
  });

  await step("route round a frozen peer within 6 periods", async () => {
    assertShared();
    frozen.machine.pause();
    await assertAllFound(6);
    frozen.machine.resume();
    await sim.runPeriods(15);
  });

  await step("find every name within 2 periods of a crash", async () => {
    assertShared();
    sim.crash(killed);
    await assertAllFound(2);
  });
  assert.deepEqual(sim.errors, []);
});

Deno.test("a dead owner's records last out their linger and go within 3 periods of it, though they move", async () => {
  const { sim, names, find } = await loaded(200, { linger: "3s" }, { periodMs: 500 });
  const lingerEndsAt = sim.time.now + 3000;
  const foundAt = async (at) => {
    await sim.time.run(at - sim.time.now);
    const answer = await find(sim.peers[0]);
    assert.ok(answer.complete);
    return namesIn(answer);
  };
  sim.crash(sim.sites[0]);
  await sim.time.finish(sim.start(sim.addSite()));
  assert.deepEqual(await foundAt(lingerEndsAt), names);
  assert.deepEqual(await foundAt(lingerEndsAt + 3 * sim.periodMs), []);
});

Deno.test("a stopped peer's records stay for its restart grace, though they have no linger", async () => {
  const { sim, find } = await loaded(0);
  const site = sim.addSite({ durable: true, restartGrace: "20s" });
  const peer = await sim.time.finish(sim.start(site));
  await sim.time.finish(peer.register({ name: "db", linger: "0s" }));
  await sim.time.finish(sim.close(site));
  await sim.runPeriods(19);
  assert.deepEqual(namesIn(await find(sim.peers[0])), ["db"]);
  await sim.runPeriods(4);
  assert.deepEqual(namesIn(await find(sim.peers[0])), []);
});

Deno.test("a TTL check passes for its ttl, and its record goes once it has been critical for removeAfter", async () => {
  const { sim } = await loaded(0);
  const checks = [{ ttl: "3s", removeAfter: "3s" }];
  const service = await sim.time.finish(sim.peers[0].register({ name: "job", checks }));
  await sim.time.finish(service.report());
  const reportedAt = sim.time.now;
  const statuses = [];
  for (const afterMs of [2500, 3500, 5500, 6500]) {
    await sim.time.run(reportedAt + afterMs - sim.time.now);
    statuses.push((await sim.time.finish(sim.peers[1].find({ critical: true }))).records[0]?.status);
  }
  assert.deepEqual(statuses, ["passing", "critical", "critical", undefined]);
});

Deno.test("the scenarios that the live tests run heal within their bounds", async () => {
  const cycle = { workload: { records: 20 }, faults: { fault: "cycle" }, expect: { "heals-within": "12p" } };
  for (const scenario of [readExample("scramble.yaml"), scenarioOf(cycle)]) {
    const { checks, passed } = await simulateScenario(scenario);
    assert.ok(passed, JSON.stringify(checks));
  }
});
