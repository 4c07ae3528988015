import assert from "node:assert/strict";
import { attachmentOf, ownerOf } from "../../../src/lab/internals.ts";
import { loadedOverlay } from "../../support/simulated.ts";

async function durableOverlay(options) {
  const overlay = await loadedOverlay(3, 30, { durable: true, ...options });
  const { sim, run } = overlay;
  const [site] = sim.sites;
  const recordOf = async (name) => (await run(sim.peers[1].find({ name, critical: true }))).records[0];
  const restart = async () => {
    sim.crash(site);
    await run(sim.start(site));
  };
  return { ...overlay, site, recordOf, restart };
}

Deno.test("with a full disk checks still fail, records still expire, and the log names the disk", async () => {
  const { sim, run, site, logs, recordOf, restart } = await durableOverlay();
  const { peer, disk } = site;
  await run(
    peer.register([{ name: "~db", checks: [{ tcp: "db:1", interval: "1s" }] }, { name: "~job", ttl: "3s" }]),
  );
  const renewed = await run(peer.register({ name: "~renewed", ttl: "3s" }));
  await sim.runPeriods(1);
  assert.equal((await recordOf("~db")).status, "passing");

  disk.isFull = true;
  sim.downHosts.add("db");
  await assert.rejects(run(peer.register({ name: "~new" })), { code: "storage_failed" });
  for (let i = 0; i < 5; i++, await sim.runPeriods(1)) await run(renewed.renew());
  assert.equal((await recordOf("~db")).status, "critical");
  assert.deepEqual([await recordOf("~job"), await recordOf("~new")], [undefined, undefined]);
  assert.ok(await recordOf("~renewed"));
  const warnings = logs.filter(({ event }) => event === "the disk refuses writes");
  assert.deepEqual(warnings.map(({ error }) => /simulated disk: it is full/.test(error)), [true]);

  disk.isFull = false;
  await sim.runPeriods(2);
  const stored = [...disk.records.values()].map(({ record }) => record);
  assert.equal(stored.find(({ name }) => name === "~db").checks[0].status, "critical");
  await restart();
  assert.equal(await recordOf("~job"), undefined);
});

Deno.test("a renewal undoes no change of maintenance, whichever starts first", async () => {
  const { sim, run, site, recordOf, restart } = await durableOverlay();
  let offer;
  const ref = { key: "~web", owner: site.id, id: "~web" };
  await run(site.peer.register({ name: "~web" }));
  for (let round = 0; round < 100; round++) {
    offer = { name: "~web", attrs: { round: round >> 2 } };
    const reason = round % 3 === 0 ? null : `reason ${round}`;
    const calls = [() => site.peer.core.health.setMaintenance(ref, reason), () => site.peer.register(offer)];
    const first = calls[round % 2]();
    await sim.time.run(round % 5 > 2 ? 1 : 0);
    await run(Promise.all([first, calls[1 - round % 2]()]));
    const { maintenance = null, attrs } = await recordOf("~web");
    assert.deepEqual([maintenance, attrs], [reason, offer.attrs], `round ${round}`);
  }
  await run(site.peer.core.health.setMaintenance(ref, "for good"));
  await restart();
  assert.equal((await recordOf("~web")).maintenance, "for good");
});

Deno.test("a renewal that is on its way to the disk when the ttl runs out still counts", async () => {
  const { sim, run, site, recordOf } = await durableOverlay();
  for (let earlyMs = 0; earlyMs <= 200; earlyMs++) {
    await run(site.peer.register({ name: "~job", ttl: 1, attrs: { earlyMs } }));
    await sim.time.run(earlyMs % 7);
    await run(site.peer.register({ name: "~job", ttl: "1h" }));
    assert.ok(await recordOf("~job"));
  }
});

Deno.test("a check keeps its result by its id when its ttl changes", async () => {
  const { run, site, recordOf } = await durableOverlay();
  const service = await run(site.peer.register({ name: "~web", checks: [{ id: "alive", ttl: "30s" }] }));
  await run(service.report("passing", { output: "fine" }));
  await run(
    site.peer.register({ name: "~web", checks: [{ id: "new", ttl: "30s" }, { id: "alive", ttl: "1m" }] }),
  );
  assert.deepEqual((await recordOf("~web")).checks, [
    { id: "new", ttl: 30_000, status: "critical" },
    { id: "alive", ttl: 60_000, status: "passing", output: "fine" },
  ]);
});

for (const who of ["a member", "a guest"]) {
  Deno.test(`a refused registration of ${who} does not renew the record that it was to replace`, async () => {
    const { sim, run, site, namesAt, found } = await durableOverlay({ keyed: true });
    const peer = who === "a member" ? site.peer : (await run(sim.startGuest())).peer;
    const picky = sim.sites.find((other) =>
      ![site.id, attachmentOf(peer)?.gateway].includes(other.id) && namesAt(other).length > 0
    );
    const offer = { name: namesAt(picky)[0], id: "mine", attrs: { tag: "good" }, ttl: "10s" };
    await run(peer.register(offer));
    await sim.runPeriods(7);
    const { proofChecker } = picky.peer.core.registry;
    const isGenuine = proofChecker.isGenuine.bind(proofChecker);
    proofChecker.isGenuine = (record, ...rest) => record.attrs.tag !== "bad" && isGenuine(record, ...rest);
    await assert.rejects(run(peer.register({ ...offer, attrs: { tag: "bad" } })), { code: "forbidden" });
    assert.deepEqual(await found(picky.peer, { where: ["tag"] }), [offer.name]);
    await sim.runPeriods(4);
    assert.deepEqual(await found(picky.peer, { where: ["tag"] }), []);
  });

  Deno.test(`what a home refuses of ${who} leaves no trace in the overlay, the table or the disk`, async () => {
    const { sim, run, site, names, namesAt, found, restart } = await durableOverlay({ keyed: true });
    const peer = who === "a member" ? site.peer : (await run(sim.startGuest())).peer;
    const picky = sim.sites.find((other) =>
      ![site.id, attachmentOf(peer)?.gateway].includes(other.id) && namesAt(other).length > 0
    );
    const { proofChecker } = picky.peer.core.registry;
    const isGenuine = proofChecker.isGenuine.bind(proofChecker);
    proofChecker.isGenuine = (record, ...rest) => record.attrs.tag !== "bad" && isGenuine(record, ...rest);
    const offers = (tag, some) => some.map((name) => ({ name, id: "mine", attrs: { tag } }));
    const half = names.filter((_, i) => i % 2 === 0);
    await run(peer.register(offers("good", half)));

    await assert.rejects(run(peer.register(offers("bad", names))), { code: "forbidden" });
    const isAsBefore = async () => {
      assert.deepEqual(await found(picky.peer, { where: ["tag"] }), half);
      assert.deepEqual(await found(picky.peer, { where: ["tag=good"] }), half);
    };
    await isAsBefore();
    assert.deepEqual(
      names.filter((name) => ownerOf(peer).records(peer.id, name).some(({ id }) => id === "mine")),
      half,
    );
    proofChecker.isGenuine = isGenuine;
    if (who === "a member") await restart();
    else attachmentOf(peer).startOver();
    await sim.runPeriods(5);
    await isAsBefore();
  });
}
