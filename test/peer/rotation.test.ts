/** In the simulator. test/operations.test.ts rotates a key with real processes. */
import assert from "node:assert/strict";
import { clockOf, credentialsOf } from "../../src/lab/internals.ts";
import { Simulation } from "../../src/lab/sim/simulation.ts";
import { someNames } from "../support/names.ts";
import { namesIn, sorted } from "../support/readers.ts";

const OVERLAP_PERIODS = 20;

async function overlay() {
  const sim = new Simulation({ seed: 1, keyed: true });
  for (let i = 0; i < 4; i++) await sim.time.finish(sim.start(sim.addSite({ durable: true })));
  await sim.time.finish(sim.startGuest());
  const names = someNames(50);
  for (const [i, peer] of [...sim.peers, ...sim.guests].entries()) {
    await sim.time.finish(peer.register(names.filter((_, at) => at % 5 === i).map((name) => ({ name }))));
  }
  await sim.runPeriods(5);
  return { sim, names };
}

function rotate(sim) {
  sim.issuer.rotate(sim.time.now + OVERLAP_PERIODS * sim.periodMs);
  sim.stopSignaling();
  sim.startSignaling();
  return sim.time.finish(credentialsOf(sim.peers[0]).renew(clockOf(sim.peers[0])));
}

Deno.test("one peer's new token moves them all, and no read fails, nor does a watcher see a change", async () => {
  const { sim, names } = await overlay();
  const everyone = [...sim.peers, ...sim.guests];
  const events = [];
  for (const peer of everyone) {
    (async () => {
      for await (const { type } of peer.watch()) events.push(type);
    })();
  }
  await sim.runPeriods(2);
  events.length = 0;

  await rotate(sim);
  for (let step = 0; step < 4 * (OVERLAP_PERIODS + 5); step++) {
    const answers = Promise.all(everyone.map((peer) => peer.find({ view: step % 2 === 0 })));
    for (const answer of await sim.time.finish(answers)) {
      assert.deepEqual([answer.complete, sorted(namesIn(answer))], [true, sorted(names)], `step ${step}`);
    }
    await sim.runPeriods(0.25);
  }
  assert.ok(everyone.every((peer) => peer.grant.succeeds && !credentialsOf(peer).tokens.isOverlapping));
  assert.deepEqual(events.filter((type) => type === "put" || type === "delete"), []);
  assert.deepEqual(sim.errors, []);
});

Deno.test("a peer that keeps its old token is out after the overlap, with its records", async () => {
  const { sim, names } = await overlay();
  const [first, , , last] = sim.peers;
  credentialsOf(last).renew = async () => {};
  await rotate(sim);
  const found = async () => namesIn(await sim.time.finish(first.find({})));
  await sim.runPeriods(OVERLAP_PERIODS - 3);
  assert.equal((await found()).length, names.length);
  await sim.runPeriods(15);
  assert.deepEqual(sorted(await found()), sorted(names.filter((_, at) => at % 5 !== 3)));
  assert.equal(first.status.get().peers, 3);
});

Deno.test("a peer that was down throughout needs a new token, with or without signaling, and then has its records", async () => {
  const { sim, names } = await overlay();
  const site = sim.sites[3];
  const { issuer } = sim, { credentialsFor } = issuer;
  const stale = [0, 1].map(() =>
    issuer.credentialsFor(site.key, ["read", "write", "host"], () => sim.time.now)
  );
  for (const credentials of stale) credentials.renew = async () => {};
  await sim.time.finish(sim.close(site));
  await rotate(sim);
  await sim.runPeriods(OVERLAP_PERIODS + 5);

  issuer.credentialsFor = () => stale.pop();
  await assert.rejects(sim.time.finish(sim.start(site)), /refused: .* a key that has been replaced/);
  sim.stopSignaling();
  await assert.rejects(sim.time.finish(sim.start(site)), /cannot join peer .* a key that has been replaced/);

  issuer.credentialsFor = credentialsFor;
  await sim.time.finish(sim.start(site));
  assert.deepEqual(sorted(namesIn(await sim.time.finish(sim.peers[0].find({})))), sorted(names));
});

Deno.test("a guest that slept through the overlap fetches a new token", async () => {
  const { sim, names } = await overlay();
  const [{ machine, peer }] = sim.guestSites;
  machine.suspend();
  await rotate(sim);
  await sim.runPeriods(OVERLAP_PERIODS + 5);
  machine.resume();
  await sim.runPeriods(10);
  assert.deepEqual(sorted(namesIn(await sim.time.finish(peer.find({})))), sorted(names));
});
