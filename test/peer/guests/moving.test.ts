import assert from "node:assert/strict";
import { EVERYTHING } from "../../../src/base/ranges.ts";
import { Deadline } from "../../../src/base/retry.ts";
import { attachmentOf, callsOf, linksOf, messengerOf } from "../../../src/lab/internals.ts";
import { cutOff, loadedOverlay } from "../../support/simulated.ts";

/** A guest with 20 records spread over four peers, which linger for an hour. */
async function guestWithRecords(keyed, seed = 1) {
  const overlay = await loadedOverlay(4, 200, { keyed, seed, durable: true });
  const { sim, run, names, found } = overlay;
  const site = await run(sim.startGuest());
  const offers = (tag) =>
    names.filter((_, i) => i % 10 === 0).map((name) => ({
      name: `${name}/${tag}`,
      attrs: { tag },
      linger: "1h",
    }));
  const old = await run(site.peer.register(offers("old")));
  await sim.runPeriods(3);
  const gateway = () => sim.sites.find(({ id }) => id === attachmentOf(site.peer).gateway);
  /** At every running peer, four times a period. */
  const alwaysFinds = async (periods, wanted) => {
    for (let i = 0; i < 4 * periods; i++) {
      const reader = sim.peers[i % sim.peers.length];
      assert.deepEqual(await found(reader, { where: ["tag"] }), wanted.map(({ name }) => name).sort());
      await sim.runPeriods(0.25);
    }
    assert.deepEqual(sim.errors, []);
  };
  return { ...overlay, site, guest: site.peer, offers, old, gateway, alwaysFinds };
}

for (const keyed of [false, true]) {
  const kind = keyed ? "with a key" : "without a key";

  Deno.test(`a frozen gateway that wakes brings back nothing that its guest has since changed, ${kind}`, async () => {
    const { sim, run, guest, offers, old, gateway, alwaysFinds } = await guestWithRecords(keyed);
    const { machine } = gateway();
    machine.pause();
    await sim.runPeriods(6);
    await run(Promise.all([old.withdraw(), guest.register(offers("new"))]));
    machine.resume();
    await alwaysFinds(10, offers("new"));
  });

  Deno.test(`a gateway that does not know that its guest has left is passed over, ${kind}`, async () => {
    const { sim, run, site, guest, offers, old, gateway, alwaysFinds } = await guestWithRecords(keyed);
    const former = gateway();
    const pair = [site.id, former.id];
    sim.network.weather.add((from, to) =>
      pair.includes(from) && pair.includes(to) ? { lossRate: 1 } : undefined
    );
    sim.network.resetSocketsOf(site.machine);
    await run(Promise.all([old.withdraw(), guest.register(offers("new"))]));
    // As a write of its would, that is tried again or was long on its way.
    const { registry, context } = former.peer.core;
    await run(registry.owner.announce(new Deadline(context)));
    // A newcomer knows nothing of the guest, and asks both gateways.
    await run(sim.start(sim.addSite()));
    await alwaysFinds(10, offers("new"));
  });
}

// In these, the old records move into a range whose home never lost it, and so makes no claim.
for (const seed of [1, 6, 9]) {
  Deno.test(`a guest's withdrawal reaches a home that was cut off, though no record of the guest is left, seed ${seed}`, async () => {
    const { sim, run, site, old, gateway, alwaysFinds } = await guestWithRecords(false, seed);
    const cut = cutOff(gateway().id);
    const first = gateway();
    sim.network.weather.add(cut);
    await sim.periodsUntil(() => gateway() && gateway() !== first, 10);
    await sim.runPeriods(3);
    await run(old.withdraw());
    await sim.runPeriods(20);
    sim.network.weather.delete(cut);
    await sim.periodsUntil(() => sim.peers.every((peer) => peer.status.get().peers === 4), 15);
    assert.ok(site.peer.status.get().ready);
    await alwaysFinds(5, []);
  });
}

Deno.test("a host stops speaking for a guest that gave up on attaching to it", async () => {
  const { sim, guest, gateway } = await guestWithRecords(false);
  const host = sim.peers.find(({ id }) => id !== gateway().id && linksOf(guest).to(id));
  attachmentOf(guest).moveTo(host.id);
  while (!host.core.gateway.has(guest.id)) await sim.time.run(1);
  // As when the host has restarted, and the call went on a stream of its former run.
  callsOf(guest).giveUpOn(host.id);
  await sim.runPeriods(0.25);
  assert.notEqual(gateway().id, host.id);
  assert.equal(host.core.gateway.has(guest.id), false);
});

Deno.test("a guest goes on trying a withdrawal that timed out", async () => {
  const { sim, run, site, old, alwaysFinds } = await guestWithRecords(false);
  const cut = cutOff(site.id);
  sim.network.weather.add(cut);
  const failure = assert.rejects(old.withdraw({ timeoutMs: 300 }), { code: "timeout" });
  await run(failure);
  // What it had queued is lost with the stream.
  messengerOf(site.peer).reset(attachmentOf(site.peer).gateway);
  sim.network.weather.delete(cut);
  await sim.runPeriods(3);
  await alwaysFinds(1, []);
});

Deno.test("a call that reaches a gateway just as it dismisses its guests is made again", async () => {
  const { sim, run, names } = await loadedOverlay(1, 10);
  const [peer] = sim.peers;
  const { peer: guest } = await run(sim.startGuest());
  await sim.runPeriods(1);
  const answer = guest.lookup(names[0], { timeoutMs: 3_600_000 });
  const { router } = peer.core.transport;
  router.interference.add(function once({ from, payload }, pass) {
    if (from === guest.id && payload?.t === "data") {
      router.interference.delete(once);
      peer.core.gateway.dismissAll();
    }
    pass();
  });
  assert.equal((await sim.time.finish(answer, 20_000)).records.length, 1);
});

Deno.test("a watch begins when it is first read, so it can be opened while there is no host", async () => {
  const { sim, run } = await loadedOverlay(1, 0);
  const { peer: guest } = await run(sim.startGuest());
  sim.crash(sim.sites[0]);
  await sim.runPeriods(5);
  const events = guest.watch();
  await sim.runPeriods(15);
  await run(sim.start(sim.addSite()));
  assert.equal((await run(events.next())).value.type, "synced");
});

Deno.test("a leap of the homes' clocks does not make them believe a former gateway", async () => {
  const { sim, run, site, old, gateway, alwaysFinds } = await guestWithRecords(false);
  const former = gateway();
  const pair = [site.id, former.id];
  sim.network.weather.add((from, to) =>
    pair.includes(from) && pair.includes(to) ? { lossRate: 1 } : undefined
  );
  linksOf(site.peer).unreachable.emit(former.id);
  await run(old.withdraw());
  assert.ok(former.peer.core.gateway.has(site.id));
  for (const other of sim.sites) if (other !== former) other.machine.stepClock(3_600_000);
  await alwaysFinds(4, []);
});

// A released home tells no former holder to discard a copy, and a released gateway passes on no term.
for (const seed of [1, 3]) {
  Deno.test(`an heir that finds a withdrawn record under a former gateway's name asks the present one again, seed ${seed}`, async () => {
    const { sim, run, guest, old, gateway, alwaysFinds } = await guestWithRecords(false, seed);
    const [home, former] = sim.sites.filter((site) => site !== gateway());
    const stale = home.peer.core.registry.hosted.ledger.of(guest.id).within(EVERYTHING);
    assert.ok(stale.length > 0);
    await run(old.withdraw());
    await sim.runPeriods(10);

    // It answers after the present gateway has.
    sim.network.weather.add((from) => from === former.id ? { extraDelayMs: 100 } : undefined);
    sim.crash(home);
    await sim.runPeriods(0.15);
    for (const { core: { registry } } of sim.peers) {
      registry.copies.ledger.apply({ puts: stale, drops: [] });
      registry.leases.renew(guest.id, former.id);
    }
    await alwaysFinds(3, []);
  });
}
