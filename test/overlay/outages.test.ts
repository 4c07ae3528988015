import assert from "node:assert/strict";
import { countersOf, linksOf, membersOf, ringOf } from "../../src/lab/internals.ts";
import { cutOff, loadedOverlay } from "../support/simulated.ts";

Deno.test("a peer that slept with its monotonic clock stopped doubts its ranges before it answers", async () => {
  const { sim, run, found, namesAt } = await loadedOverlay(4, 200);
  const site = sim.sites[1];
  const [name] = namesAt(site);
  const cut = cutOff(site.id);
  site.machine.suspend();
  sim.network.weather.add(cut);
  await sim.runPeriods(15);
  await run(sim.peers[0].deregister(name));
  await sim.runPeriods(15);
  sim.network.weather.delete(cut);
  site.machine.resume();
  assert.deepEqual(await found(site.peer, { name }), []);
});

Deno.test("setting the date loses no record and unseats nobody", async () => {
  const { sim, names, found } = await loadedOverlay(3, 100, { fields: { ttl: "10m" } });
  for (const byMs of [1, -1, 1, 1, 1].map((sign) => sign * 86_400_000)) {
    for (const { machine } of sim.sites) machine.stepWallClock(byMs);
    await sim.runPeriods(2);
    assert.deepEqual(await found(sim.peers[1]), names);
  }
  assert.equal(ringOf(sim.peers[0]).entries.length, 3);
});

const OUTAGES = {
  freezes: (_, { machine }) => (machine.pause(), () => machine.resume()),
  "is cut off": ({ network }, { id }) => {
    const cut = cutOff(id);
    network.weather.add(cut);
    return () => network.weather.delete(cut);
  },
};

for (const [outage, begin] of Object.entries(OUTAGES)) {
  Deno.test(`a member that ${outage} again and again never costs over 6 periods, and rests from hosting`, async () => {
    const { sim, names, found, logs } = await loadedOverlay(4, 200);
    const [witness, reader, flapper] = sim.sites;
    const ring = ringOf(witness.peer);
    for (let flap = 1; flap <= 8; flap++) {
      const startedAt = sim.time.now;
      const end = begin(sim, flapper);
      assert.deepEqual(await found(reader.peer), names);
      assert.ok(
        sim.time.now - startedAt <= 6 * sim.periodMs,
        `flap ${flap} took ${sim.time.now - startedAt} ms`,
      );
      await sim.runPeriods(8 - (sim.time.now - startedAt) / sim.periodMs);
      end();
      await sim.runPeriods(6);
      assert.equal(witness.peer.status.get().peers, 4);
      assert.equal(ring.entries.length, flap < 3 ? 4 : 3, `after flap ${flap}`);
    }
    const resting = logs.filter(({ event }) => /hosting nothing/.test(event)).map(({ by }) => by);
    assert.deepEqual(new Set(resting), new Set([flapper.id]));
    assert.notEqual(await sim.periodsUntil(() => flapper.peer.status.get().nodes > 10, 310, 5), null);
    assert.deepEqual(await found(flapper.peer), names);
  });
}

Deno.test("where every member flaps, three go on hosting", async () => {
  const { sim, names, found } = await loadedOverlay(4, 100);
  for (let flap = 0; flap < 16; flap++) {
    const { machine } = sim.sites[flap % 4];
    machine.pause();
    await sim.runPeriods(8);
    machine.resume();
    await sim.runPeriods(3);
    assert.ok(sim.peers.every(({ core }) => core.overlay.ring.entries.length >= 3));
  }
  assert.deepEqual(await found(sim.peers[1]), names);
});

Deno.test("a half-open link to a peer that is no member is closed, so that nodes stop waiting for that peer", async () => {
  const { sim, names } = await loadedOverlay(3, 100);
  const gone = sim.sites[2];
  const cut = cutOff(gone.id);
  sim.network.weather.add(cut);
  sim.crash(gone);
  for (const peer of sim.peers) membersOf(peer).entries.delete(gone.id);
  assert.ok(sim.peers.every((peer) => linksOf(peer).to(gone.id)));
  await sim.runPeriods(12);
  assert.ok(sim.peers.every((peer) => !linksOf(peer).to(gone.id)));
  assert.deepEqual(sim.flaws(names), []);
});

Deno.test("no range moves for balance just after a death, when readers have waited already", async () => {
  const { sim } = await loadedOverlay(4, 400);
  const shifts = () => sim.peers.reduce((sum, peer) => sum + countersOf(peer).total("position_shifts"), 0);
  sim.crash(sim.sites[1]);
  const before = shifts();
  await sim.runPeriods(2);
  assert.equal(shifts(), before);
  assert.notEqual(await sim.periodsUntil(() => shifts() > before, 5), null);
});

Deno.test("a member whose link has closed counts as unreachable until it answers, since it may be taking over", async () => {
  const { sim, run, namesAt } = await loadedOverlay(2, 40);
  const [{ peer }, other] = sim.sites;
  const unreachable = async () => (await run(peer.lookup(namesAt(peer)[0]))).unreachable;
  linksOf(peer).to(other.id).close("a test");
  assert.equal(await unreachable(), 1);
  await sim.runPeriods(0.8);
  assert.equal(await unreachable(), 0);
});
