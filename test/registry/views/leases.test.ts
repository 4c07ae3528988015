import assert from "node:assert/strict";
import { countersOf, viewsOf } from "../../../src/lab/internals.ts";
import { corrupt } from "../../../src/peer/chaos/memory-faults.ts";
import { cutOff, loadedOverlay } from "../../support/simulated.ts";
import { overlayWithReader } from "../../support/views.ts";

const PROMPT = 0.2;
const LEASE = 2;
const deaf = (id) => (_, to) => to === id ? { lossRate: 1 } : undefined;
const lapsesAt = ({ peer }) => countersOf(peer).total("read_leases_lapsed");

const OUTAGES = {
  "is frozen": (_, { machine }) => machine.pause(),
  "is cut off": ({ network }, { id }) => network.weather.add(cutOff(id)),
  "can speak but not hear": ({ network }, { id }) => network.weather.add(deaf(id)),
  "has crashed": (sim, site) => sim.crash(site),
};

for (const [outage, begin] of Object.entries(OUTAGES)) {
  Deno.test(`a reader that ${outage} delays writes by one lease, once, and only those to its names`, async () => {
    const { sim, home, reader, other, warm, write } = await overlayWithReader();
    await warm();
    begin(sim, reader);
    assert.ok((await write(1, other)).periods < PROMPT);
    const { periods } = await write(1);
    assert.ok(periods > PROMPT && periods < LEASE + PROMPT, `${periods} periods`);
    for (let value = 2; value < 40; value++) assert.ok((await write(value)).periods < PROMPT);
    assert.equal(lapsesAt(home), 1);
  });
}

Deno.test("a tab holds no lease, so it delays no write, and its views serve stale reads only", async () => {
  const { sim, reader, write, read } = await overlayWithReader({ kind: "browser" });
  for (let reads = 0; reads < 3; reads++) await read();
  assert.equal(viewsOf(reader.peer).entries.size, 0);
  await read({ stale: "5s" });
  await sim.runPeriods(5);
  const { age, periods } = await read({ stale: "5s" });
  assert.deepEqual([age > 0 && age < 1_100, periods], [true, 0]);
  assert.ok((await read()).periods > 0);
  reader.machine.pause();
  assert.ok((await write(1)).periods < PROMPT);
});

Deno.test("a reader that lets leases lapse goes without one for a doubling time", async () => {
  const { sim, reader, warm, write, read } = await overlayWithReader();
  await warm();
  const waits = [];
  for (let value = 1; value <= 3; value++) {
    reader.machine.pause();
    await write(value);
    reader.machine.resume();
    const startedAt = sim.time.now;
    for (let answer; (answer = await read()).periods > 0; await sim.runPeriods(0.25)) {
      assert.equal(answer.value, value);
    }
    waits.push((sim.time.now - startedAt) / sim.periodMs);
  }
  waits.forEach((periods, i) => assert.ok(Math.abs(periods - 4 * 2 ** i) < 1.5, `${waits}`));
});

const CLOCKS = {
  "its monotonic clock stopped": () => {},
  "that, and its date set back": ({ machine }) => machine.stepWallClock(-3_600_000),
};

for (const [clocks, meddle] of Object.entries(CLOCKS)) {
  Deno.test(`a reader that slept through a write does not answer from its view, with ${clocks}`, async () => {
    const { sim, reader, warm, write, read } = await overlayWithReader();
    await warm();
    const cut = cutOff(reader.id);
    sim.network.weather.add(cut);
    reader.machine.suspend();
    await write(1);
    meddle(reader);
    sim.network.weather.delete(cut);
    reader.machine.resume();
    assert.equal((await read()).value, 1);
  });
}

Deno.test("a home whose clock leaps still waits for the whole lease", async () => {
  const { sim, home, reader, warm, write, read } = await overlayWithReader();
  await warm();
  const cut = deaf(reader.id);
  sim.network.weather.add(cut);
  home.machine.stepClock(2 * sim.periodMs);
  await write(1);
  sim.network.weather.delete(cut);
  assert.equal((await read()).value, 1);
});

Deno.test("when a home crashes or leaves, no view hides what its heir acknowledges", async () => {
  for (const stop of ["crash", "close"]) {
    const { sim, home, warm, write, read } = await overlayWithReader();
    await warm();
    sim[stop](home);
    for (let value = 1; value < 8; value++) {
      await write(value);
      assert.equal((await read()).value, value);
    }
    await sim.runPeriods(1);
    assert.equal((await read()).periods, 0);
  }
});

Deno.test("a view on the far side of a split owns up to it before the other side can write", async () => {
  for (let seed = 1; seed <= 6; seed++) {
    const { sim, home, reader, warm, write, read } = await overlayWithReader({ seed });
    await warm();
    await sim.runPeriods(seed / 6);
    sim.network.weather.add(cutOff(home.id, reader.id));
    await write(1);
    assert.ok((await read()).unreachable > 0);
  }
});

for (const fault of ["views", "read-leases"]) {
  Deno.test(`the fault "${fault}" is found in a period, and views work again`, async () => {
    for (let seed = 1; seed <= 8; seed++) {
      const { sim, home, reader, warm, write, read } = await overlayWithReader({ seed });
      await warm();
      assert.ok([home, reader].map(({ peer }) => corrupt(peer.core, fault, 1, sim.random)).some(Boolean));
      await write(1);
      await sim.runPeriods(1.1);
      assert.deepEqual((await read()).records, (await read({ view: false })).records);
      await sim.runPeriods(65);
      await warm();
      assert.deepEqual(sim.errors, []);
    }
  });
}

Deno.test("a lease that is said to run for ever is cut back", async () => {
  const { sim, reader, name, warm, write, read } = await overlayWithReader();
  await warm();
  const cut = deaf(reader.id);
  sim.network.weather.add(cut);
  const [share] = viewsOf(reader.peer).entries.get(name).shares;
  share.vouch = { ...share.vouch, leaseMs: 1e12 };
  await write(1);
  sim.network.weather.delete(cut);
  assert.equal((await read()).value, 1);
});

Deno.test("a home that restarts, and cannot reach a reader, outwaits the lease that it has forgotten", async () => {
  const { sim, run, namesAt } = await loadedOverlay(2, 40, { durable: true, periodMs: 5_000 });
  const [home, reader] = sim.sites;
  const [name] = namesAt(home);
  for (let reads = 0; reads < 3; reads++) await run(reader.peer.lookup(name));
  sim.network.weather.add(cutOff(reader.id));
  sim.crash(home);
  await run(sim.start(home));
  await run(home.peer.register({ name, id: "new" }));
  assert.ok((await run(reader.peer.lookup(name))).unreachable > 0);
});

Deno.test("views that come and go all the time cost the others no lease, and no comparison", async () => {
  const { sim, run, reader, name, warm, read } = await overlayWithReader({ delayMs: 40 });
  await warm();
  const views = viewsOf(reader.peer);
  const others = Array.from({ length: 600 }, (_, i) => `${name}/${i}`);
  for (let i = 0; i < others.length; i += 200) {
    await run(Promise.all(others.slice(i, i + 200).map((other) => reader.peer.lookup(other, { stale: 0 }))));
  }
  for (const [i, other] of others.entries()) {
    views.entries.get(other)?.shares[0].listener.spoiled();
    if (i === 400) views.entries.get(name).shares[0].records.pop();
    await sim.time.run(10);
    if (i < 400) assert.equal((await read()).periods, 0);
  }
  assert.equal(countersOf(reader.peer).total("view_mismatches"), 1);
});

Deno.test("a view that corruption has taken from both its home's table and its reader holds up no claim", async () => {
  const { sim, home, reader, name, other, warm } = await overlayWithReader();
  await warm();
  await warm({ name: other });
  const { subscriptions: { table }, readLeases } = home.peer.core.registry;
  const [subscription] = table.covering(name);
  table.delete(subscription);
  const { entries, shares } = reader.peer.core.registry.views;
  shares.feeders.get(home.id).shares.delete(subscription.id);
  entries.delete(name);
  assert.ok(readLeases.areIn([subscription.range]));
  await sim.runPeriods(4);
  assert.ok(!readLeases.areIn([subscription.range]));
});
