import assert from "node:assert/strict";
import { Simulation } from "../../src/lab/sim/simulation.ts";
import { HASHED } from "../../src/overlay/placement.ts";
import { someNames } from "../support/names.ts";
import { namesIn, sorted } from "../support/readers.ts";

const SEEDS = [1, 2, 3];

/** Peers that share `count` names, all owned by the first. */
async function loaded(size, count, seed, { fields = {}, ...options } = {}) {
  const sim = await Simulation.of(size, { seed, ...options });
  const names = sorted(someNames(count, seed));
  await sim.time.finish(sim.peers[0].register(names.map((name) => ({ name, ...fields }))));
  await sim.runPeriods(8);
  const find = (peer, query = {}, options = {}) =>
    sim.time.finish(peer.find({ limit: 10_000, ...query }, options));
  /** How many periods pass before the peer's answer is complete. It must then be whole. */
  const periodsToFindAll = async (peer) => {
    const startedAt = sim.time.now;
    let answer;
    do answer = await find(peer, {}, { timeoutMs: 200 }); while (
      !answer.complete && sim.time.now < startedAt + 30_000
    );
    assert.deepEqual([answer.complete, namesIn(answer)], [true, names]);
    return (sim.time.now - startedAt) / sim.periodMs;
  };
  return { sim, names, find, periodsToFindAll };
}

const simulated = (name, run) =>
  Deno.test(name, async () => {
    for (const seed of SEEDS) assert.deepEqual((await run(seed)).errors, [], `seed ${seed}`);
  });
const leastShare = (sim) =>
  Math.min(...sim.peers.map((peer) => peer.status.get().nodes)) / sim.nodes().length;
const cut = (isCut) => (from, to) => isCut(from, to) ? { lossRate: 1 } : undefined;

simulated("nodes spread evenly, whether the names come before or after the peers", async (seed) => {
  const { sim: after } = await loaded(5, 600, seed);
  assert.ok(leastShare(after) > 0.12);
  const { sim, names } = await loaded(1, 600, seed);
  for (let i = 0; i < 4; i++) await sim.time.finish(sim.start(sim.addSite()));
  assert.notEqual(
    await sim.periodsUntil(() => leastShare(sim) > 0.12 && sim.flaws(names).length === 0, 10),
    null,
  );
  return sim;
});

simulated("every name is found from a random node, also with homes chosen by a hash", async (seed) => {
  let sim;
  for (const peers of [{}, { placement: HASHED }]) {
    const overlay = await loaded(4, 120, seed, { peers });
    sim = overlay.sim;
    const answers = await sim.time.finish(
      Promise.all(overlay.names.map((name, i) => sim.peers[i % 4].find({ name, entry: "random" }))),
    );
    assert.deepEqual(answers.flatMap(namesIn), overlay.names);
    const under = await overlay.find(sim.peers[1], { prefix: "a", entry: "random" });
    assert.deepEqual(namesIn(under), overlay.names.filter((name) => name.startsWith("a")));
  }
  return sim;
});

simulated("a crash is made good within 2 periods, and a frozen peer within 6", async (seed) => {
  const { sim, names, periodsToFindAll } = await loaded(4, 600, seed);
  sim.sites[2].machine.pause();
  assert.ok(await periodsToFindAll(sim.peers[1]) <= 6);
  sim.sites[2].machine.resume();
  await periodsToFindAll(sim.peers[2]);
  await sim.runPeriods(8);
  assert.deepEqual(sim.peers.map((peer) => peer.status.get().peers), [4, 4, 4, 4]);
  sim.crash(sim.sites[3]);
  assert.ok(await periodsToFindAll(sim.peers[1]) <= 2);
  assert.notEqual(await sim.periodsUntil(() => sim.flaws(names).length === 0, 6), null);
  return sim;
});

simulated("an answer names the ranges in doubt while their home is silent", async (seed) => {
  const { sim, names, find } = await loaded(3, 300, seed);
  sim.sites[2].machine.pause();
  const { complete, doubts, records } = await find(sim.peers[1], {}, { timeoutMs: 500 });
  const missing = new Set(names).difference(new Set(namesIn({ records })));
  assert.ok(!complete && missing.size > 0);
  for (const name of missing) {
    assert.ok(doubts.some(({ from, to }) => from <= name && (to === null || name < to)), name);
  }
  return sim;
});

simulated("the survivor of six has all its own records", async (seed) => {
  const { sim, periodsToFindAll } = await loaded(6, 300, seed);
  for (const site of sim.sites.slice(1)) sim.crash(site);
  assert.ok(await periodsToFindAll(sim.peers[0]) <= 2);
  return sim;
});

simulated("moving a dead owner's records does not extend their linger", async (seed) => {
  const { sim, find } = await loaded(4, 200, seed, { fields: { linger: "12s" } });
  const diedAt = sim.time.now;
  sim.crash(sim.sites[0]);
  while (sim.time.now < diedAt + 9_000) {
    await sim.time.finish(sim.start(sim.addSite()));
    await sim.time.finish(sim.close(sim.sites.find(({ peer }) => peer)));
  }
  assert.equal((await find(sim.peers[0])).records.length, 200);
  await sim.time.run(diedAt + 15_000 - sim.time.now);
  assert.deepEqual((await find(sim.peers[0])).records, []);
  return sim;
});

simulated("records with a long linger survive their owner, and then one host after another", async (seed) => {
  const { sim, periodsToFindAll } = await loaded(5, 200, seed, { fields: { linger: "1h" } });
  for (const site of sim.sites.slice(0, 4)) {
    sim.crash(site);
    await periodsToFindAll(sim.peers.at(-1));
    await sim.runPeriods(2);
  }
  return sim;
});

simulated("a record with a ttl goes unless it is renewed", async (seed) => {
  const { sim, find } = await loaded(2, 0, seed);
  const renewed = await sim.time.finish(sim.peers[0].register({ name: "renewed", ttl: "3s" }));
  await sim.time.finish(sim.peers[0].register({ name: "forgotten", ttl: "3s" }));
  await sim.runPeriods(2);
  await sim.time.finish(renewed.renew());
  await sim.runPeriods(2);
  assert.deepEqual(namesIn(await find(sim.peers[1])), ["renewed"]);
  return sim;
});

simulated("a ten-minute partition heals into one tree, without what was withdrawn", async (seed) => {
  const { sim, names, find } = await loaded(4, 30, seed, { fields: { linger: "1h" } });
  const isLeft = (place) => sim.sites.slice(0, 2).some(({ id }) => id === place);
  sim.network.weather.add(cut((from, to) => isLeft(from) !== isLeft(to)));
  await sim.runPeriods(10);
  await sim.time.finish(Promise.all(names.slice(0, 15).map((name) => sim.peers[0].deregister(name))));
  await sim.runPeriods(600);
  sim.network.weather.clear();
  assert.notEqual(await sim.periodsUntil(() => sim.flaws(names.slice(15)).length === 0, 15), null);
  assert.deepEqual(namesIn(await find(sim.peers[3])), names.slice(15));
  return sim;
});

for (
  const [ailment, weather] of Object.entries({
    "is slow": (ill) => (from, to) => from === ill || to === ill ? { extraDelayMs: 2500 } : undefined,
    "hears nothing": (ill) => cut((_, to) => to === ill),
    "is not heard": (ill) => cut((from) => from === ill),
    "loses half its frames": (ill) => (from, to) =>
      from === ill || to === ill ? { lossRate: 0.5 } : undefined,
  })
) {
  simulated(`a peer that ${ailment} gets no healthy peer evicted`, async (seed) => {
    const evictions = [];
    const log = (_, event, { by, peer }) => event === "member lost" && evictions.push([by, peer]);
    const { sim } = await loaded(5, 50, seed, { log });
    const ill = sim.sites[2].id;
    sim.network.weather.add(weather(ill));
    await sim.runPeriods(40);
    sim.network.weather.clear();
    await sim.runPeriods(15);
    assert.deepEqual(evictions.filter((pair) => !pair.includes(ill)), []);
    assert.deepEqual(sim.peers.map((peer) => peer.status.get().peers), [5, 5, 5, 5, 5]);
    return sim;
  });
}

simulated("two newcomers that meet only each other count the peer that they cannot reach", async (seed) => {
  const { sim, find } = await loaded(1, 10, seed);
  const [{ id }] = sim.sites;
  sim.network.weather.add(cut((from, to) => from === id || to === id));
  const newcomers = await sim.time.finish(Promise.all([sim.start(sim.addSite()), sim.start(sim.addSite())]));
  for (const peer of newcomers) assert.equal((await find(peer)).unreachable, 1);
  return sim;
});

simulated("a copy under the wrong key is not restored as a second record", async (seed) => {
  const { sim, periodsToFindAll } = await loaded(4, 200, seed, { fields: { linger: "1h" } });
  for (const { core: { registry: { copies } } } of sim.peers) {
    const all = copies.ledger.within([{ from: "", to: null }]);
    copies.ledger.apply({ puts: all.map((record) => ({ ...record, key: `${record.key}~` })), drops: [] });
  }
  sim.crash(sim.sites[0]);
  await periodsToFindAll(sim.peers[0]);
  return sim;
});
