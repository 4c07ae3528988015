import assert from "node:assert/strict";
import { CoppiceError } from "../../../src/base/errors.ts";
import { chaosOf, membersOf, ownershipOf, ringOf } from "../../../src/lab/internals.ts";
import { Calls } from "../../../src/transport/calls.ts";
import { loadedOverlay } from "../../support/simulated.ts";

/** While it is in force, the fetches of copies that `fails` picks time out. */
function failFetches(fails) {
  const { callAndUse } = Calls.prototype;
  const failed = [];
  Calls.prototype.callAndUse = function (peer, procedure, ...rest) {
    if (procedure.name !== "copied" || !fails(peer, failed)) {
      return callAndUse.call(this, peer, procedure, ...rest);
    }
    failed.push(peer);
    return Promise.reject(new CoppiceError("timeout", "made to fail"));
  };
  return { failed, [Symbol.dispose]: () => Calls.prototype.callAndUse = callAndUse };
}

/** The owner dies, and then a host, whose range goes to `newcomers` that have only just sat down behind it. */
async function inherit(newcomers) {
  const overlay = await loadedOverlay(8, 150, { fields: { linger: "1h" } });
  const { sim, run, namesAt } = overlay;
  const heirs = [];
  for (let i = 0; i < newcomers; i++) heirs.push(await run(sim.start(sim.addSite({ capacity: 1 }))));
  await sim.runPeriods(3);
  sim.crash(sim.sites[0]);
  await sim.runPeriods(5);
  const ring = ringOf(heirs[0]);
  const holdsForIt = ({ id }) => heirs.some((heir) => ring.neighboursOf(id, 2).includes(heir.id));
  const host = sim.sites.slice(1).find((site) => namesAt(site).length > 10 && !holdsForIt(site));
  const { position } = membersOf(host.peer).self;
  const strike = () => {
    sim.crash(host);
    for (const heir of heirs) membersOf(heir).updateSelf({ position: `${position}\x01${heir.id}` });
  };
  return { ...overlay, strike };
}

Deno.test("a rebuild tries a failed fetch again", async () => {
  const { sim, names, found, strike } = await inherit(1);
  using fetches = failFetches((holder, failed) => !failed.includes(holder));
  strike();
  await sim.runPeriods(5);
  assert.ok(fetches.failed.length > 0);
  assert.deepEqual(await found(sim.peers[0]), names);
});

Deno.test("former holders keep a dead owner's copies until the rebuild has worked, and no longer", async () => {
  const { sim, run, names, found, strike } = await inherit(3);
  {
    using _ = failFetches(() => true);
    strike();
    await sim.runPeriods(10);
    assert.equal((await run(sim.peers[0].find({}, { timeoutMs: 500 }))).complete, false);
  }
  assert.deepEqual(await found(sim.peers[0]), names);
  await sim.runPeriods(10);
  const copies = sim.peers.flatMap(({ core }) =>
    core.registry.copies.ledger.within([{ from: "", to: null }])
  );
  assert.equal(copies.length, 2 * names.length);
});

Deno.test("a range on the move outlives the crash of its new host, though that is the owner too", async () => {
  const { sim, names, found, namesAt } = await loadedOverlay(4, 100, { fields: { linger: "1h" } });
  const [owner] = sim.sites;
  const { members, ring } = owner.peer.core.overlay;
  const [giver] = ring.neighboursOf(owner.id, 1).map((id) => sim.sites.find((site) => site.id === id));
  const last = namesAt(giver).at(-2);
  members.updateSelf({ position: last });
  const ownership = ownershipOf(owner.peer);
  while (!ownership.vouchesFor(last)) await sim.time.run(1);
  sim.crash(owner);
  await sim.runPeriods(3);
  assert.deepEqual(await found(giver.peer), names);
});

Deno.test("a former holder that hears of its successor before the home does keeps its copies", async () => {
  const { sim, run, found, namesAt } = await loadedOverlay(6, 100);
  const newcomer = await run(sim.start(sim.addSite({ capacity: 1 })));
  await sim.runPeriods(10);
  const ring = ringOf(newcomer);
  const [home, first, former] = ring.neighboursOf(newcomer.id, 4).slice(1)
    .map((id) => sim.sites.find((site) => site.id === id));
  const name = `${namesAt(home)[0]}/kept`;
  await run(home.peer.register({ name, linger: "1h" }));

  sim.network.weather.add((from, to) =>
    from === newcomer.id && to === home.id ? { extraDelayMs: 500 } : undefined
  );
  membersOf(newcomer).updateSelf({ position: `${ring.positionOf(home.id)}\x01${newcomer.id}` });
  await sim.runPeriods(0.25);
  for (const site of [home, first]) sim.crash(site);
  assert.deepEqual(await found(former.peer, { name }), [name]);
});

Deno.test("a former holder's copy cannot bring back what is withdrawn while it is kept", async () => {
  const { sim, run, names, found, namesAt } = await loadedOverlay(5, 100, { fields: { linger: "1h" } });
  const [owner] = sim.sites;
  const host = sim.sites.slice(1).find((site) => namesAt(site).length > 5);
  const [name] = namesAt(host);
  const { ring, members } = host.peer.core.overlay;
  const former = sim.peers.find(({ id }) => id === ring.neighboursOf(host.id, 2)[1]);
  former.core.registry.copies.formerHolders.review = () => {};
  const newcomer = await run(sim.start(sim.addSite({ capacity: 1 })));
  membersOf(newcomer).updateSelf({ position: `${members.self.position}\x01${newcomer.id}` });
  await sim.runPeriods(0.5);
  assert.ok(!ring.neighboursOf(host.id, 2).includes(former.id));
  assert.ok(former.core.registry.copies.ledger.get({ key: name, owner: owner.id, id: name }));

  await run(owner.peer.deregister(name));
  for (const site of [owner, host]) sim.crash(site);
  assert.deepEqual(await found(newcomer), names.filter((other) => other !== name));
});

Deno.test("with a key, a dead owner's record that corruption has altered is restored, and spoils no answer", async () => {
  const { sim, run, names, found } = await loadedOverlay(4, 60, { keyed: true, fields: { linger: "1h" } });
  sim.crash(sim.sites[0]);
  await sim.runPeriods(5);
  const [host, reader] = sim.peers;
  assert.ok(
    (await run(chaosOf(host).strike({ fault: "altered-records", share: 0.5, seed: 1 }))).struck > 0,
  );
  await sim.runPeriods(3);
  assert.deepEqual(await found(reader), names);
});
