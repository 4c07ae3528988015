import assert from "node:assert/strict";
import * as v from "valibot";
import { linksOf, membersOf, messengerOf, ringOf } from "../../src/lab/internals.ts";
import { measureScale } from "../../src/lab/sim/experiments/scale.ts";
import { Simulation } from "../../src/lab/sim/simulation.ts";
import { messageKind } from "../../src/transport/messenger.ts";
import { someNames } from "../support/names.ts";

Deno.test("70 peers keep to 32 links each, forward the rest, and lose no record as they are replaced", async () => {
  const { atRest, churn } = await measureScale(1, { peers: 70, periods: 6 }, () => {});
  assert.ok(atRest.mostLinks <= 32, `${atRest.mostLinks} links`);
  assert.ok(atRest.mostHops > 1 && atRest.meanHops < 3, JSON.stringify(atRest));
  assert.partialDeepStrictEqual(churn, { replaced: 4, ofDeadOwners: 12, wrong: 0, lost: 0, flaws: 0 });
});

Deno.test("an overlay of 48 peers", async ({ step }) => {
  const sim = new Simulation({ seed: 2 });
  const wait = (work) => sim.time.finish(work);
  for (const wave of [1, 3, 8, 12, 12, 12]) {
    await wait(Promise.all(Array.from({ length: wave }, () => sim.start(sim.addSite()))));
  }
  const [owner, asker, ...others] = sim.sites;
  const names = someNames(500).sort();
  await wait(owner.peer.register(names.map((name) => ({ name }))));
  const isWhole = () =>
    sim.peers.every(({ core }) =>
      core.registry.isSettled && core.overlay.ring.entries.length === sim.peers.length
    ) &&
    sim.flaws(names).length === 0;
  const findsAll = async () => {
    const { records, complete } = await wait(asker.peer.find());
    assert.deepEqual([complete, records.map(({ name }) => name)], [true, names]);
  };
  const weatherFor = async (periods, weather) => {
    sim.network.weather.add(weather);
    await sim.runPeriods(periods);
    return () => sim.network.weather.delete(weather);
  };
  let ringBefore;
  const hasStoppedBalancing = () => {
    const ring = JSON.stringify(ringOf(asker.peer).entries);
    return ringBefore === (ringBefore = ring) && isWhole();
  };
  assert.notEqual(await sim.periodsUntil(hasStoppedBalancing, 60, 4), null);

  await step("keeps the order of messages between two peers that have no link", async () => {
    const { links, messenger } = asker.peer.core.transport;
    const { peer: far } = others.find(({ id }) => !links.to(id));
    const NUMBER = messageKind("number", v.number());
    const heard = [];
    messengerOf(far).on(NUMBER, (number) => heard.push(number));
    for (let number = 0; number < 300; number++) {
      messenger.send(far.id, NUMBER, number);
      await sim.time.run(10);
    }
    await sim.runPeriods(1);
    assert.deepEqual(heard, Array.from({ length: 300 }, (_, i) => i));
    assert.ok(links.to(far.id), "so busy a partner is worth a link");
  });

  await step("routes round a frozen peer, and takes it back", async () => {
    const { machine } = others.toSorted((a, b) => b.peer.status.get().nodes - a.peer.status.get().nodes)[0];
    machine.pause();
    const pausedAt = sim.time.now;
    await findsAll().finally(() => machine.resume());
    assert.ok(sim.time.now - pausedAt <= 8 * sim.periodMs, `${sim.time.now - pausedAt} ms`);
    assert.notEqual(await sim.periodsUntil(isWhole, 15, 1), null);
  });

  await step("evicts nobody else when one peer hears nothing", async () => {
    const [deaf] = others;
    const healthy = sim.peers.filter(({ id }) => id !== deaf.id);
    const evicted = new Set();
    const stops = healthy.map(({ core }) =>
      core.overlay.members.changed.on(({ id, state }) => state === "dead" && evicted.add(id))
    );
    const clear = await weatherFor(12, (_, to) => to === deaf.id ? { lossRate: 1 } : undefined);
    for (const stop of [...stops, clear]) stop();
    assert.deepEqual([...evicted], [deaf.id]);
    assert.notEqual(await sim.periodsUntil(isWhole, 20, 1), null);
  });

  await step("does not spread a death that one peer only imagines", async () => {
    const members = membersOf(asker.peer);
    const { id } = others.find(({ id }) => !linksOf(asker.peer).to(id));
    let believers = 0;
    members.declare(id, "dead");
    const stops = sim.peers.map(({ core }) =>
      core.overlay.members.changed.on(({ state }) => believers += state === "dead")
    );
    assert.notEqual(await sim.periodsUntil(isWhole, 10, 1), null);
    for (const stop of stops) stop();
    assert.equal(believers, 0);
  });

  await step("heals a partition into one tree", async () => {
    const isCutOff = (place) => others.slice(0, 12).some(({ id }) => id === place);
    const clear = await weatherFor(
      12,
      (from, to) => isCutOff(from) !== isCutOff(to) ? { lossRate: 1 } : undefined,
    );
    await findsAll();
    clear();
    assert.notEqual(await sim.periodsUntil(isWhole, 20, 1), null);
  });

  await step("lets peers leave until it is small again", async () => {
    for (let i = 0; i < 20; i += 5) {
      await wait(Promise.all(others.slice(i, i + 5).map((site) => sim.close(site))));
    }
    assert.notEqual(await sim.periodsUntil(isWhole, 15, 1), null);
    await findsAll();
  });

  assert.deepEqual(sim.errors, []);
});
