import assert from "node:assert/strict";
import { attachmentOf, messengerOf } from "../../../src/lab/internals.ts";
import { Machine } from "../../../src/lab/sim/machine.ts";
import { Simulation } from "../../../src/lab/sim/simulation.ts";
import { startGuest } from "../../../src/peer/start-guest.ts";
import { join } from "../../../src/platform/entries/server.ts";
import { messageKind } from "../../../src/transport/messenger.ts";
import { someNames } from "../../support/names.ts";

/** Simulated hosts, and the means to add guests and to wait in virtual time. */
async function overlayOf(hosts, seed = 1) {
  const sim = await Simulation.of(hosts, { seed });
  const wait = (work) => sim.time.finish(work);
  const log = (level, event, fields) => level === "error" && sim.errors.push(`${event} ${fields.stack}`);
  const addGuest = async (id = "guest") => {
    const machine = new Machine(id, sim.time, 0);
    const ports = {
      id,
      kind: "browser",
      clock: machine,
      random: sim.random,
      links: ["websocket", "relay"],
      dial: sim.network.dialFrom(machine),
    };
    return Object.assign(await wait(startGuest(["http://signaling"], ports, { log })), { machine });
  };
  const gatewayOf = (guest) => sim.sites.find(({ id }) => id === attachmentOf(guest).gateway);
  const names = async (peer, query) => (await wait(peer.find(query))).records.map(({ name }) => name);
  return { sim, wait, addGuest, gatewayOf, names, [Symbol.dispose]: () => assert.deepEqual(sim.errors, []) };
}

function collect(watch) {
  const events = [];
  (async () => {
    for await (const { type, record } of watch) events.push(`${type} ${record?.name ?? ""}`.trim());
  })();
  return events;
}

Deno.test("a guest registers and queries, and is no member", async () => {
  using overlay = await overlayOf(3);
  const { sim, wait, addGuest, names } = overlay;
  const guest = await addGuest();
  await wait(guest.register([{ name: "Chat/Ada", attrs: { age: 36 } }, { name: "chat/bob" }]));
  for (const peer of [...sim.peers, guest]) {
    const { records, complete } = await wait(peer.find({ prefix: "chat/", where: ["age>30"] }));
    assert.deepEqual(records.map(({ name, owner }) => [name, owner]), [["Chat/Ada", guest.id]]);
    assert.equal(complete, true);
    assert.equal((await wait(peer.peers())).length, 3);
  }
  assert.deepEqual(await wait(guest.complete("chat/b")), { names: ["chat/bob"], complete: true });
  assert.partialDeepStrictEqual(guest.status.get(), { ready: true, peers: 3, nodes: 0 });
  await assert.rejects(guest.repair(), { code: "unsupported" });
  await assert.rejects(guest.find({ limit: -1 }), { code: "bad_input" });
  await assert.rejects(guest.register({ name: "a", checks: [{ ttl: "5s" }] }), { code: "unsupported" });
  await assert.rejects(guest.register(someNames(1000).map((name) => ({ name }))), { code: "limit_exceeded" });

  assert.equal(await wait(guest.deregister("chat/bob")), 1);
  await sim.runPeriods(30);
  assert.deepEqual(await names(sim.peers[0]), ["Chat/Ada"]);
  await wait(guest.close());
  assert.deepEqual(await names(sim.peers[0]), []);
});

const LOSSES = {
  crashes: (sim, site) => sim.crash(site),
  freezes: (_, site) => site.machine.pause(),
  leaves: (sim, site) => sim.time.finish(sim.close(site)),
  "crashes with signaling stopped": (sim, site) => (sim.stopSignaling(), sim.crash(site)),
};

for (const [loss, lose] of Object.entries(LOSSES)) {
  Deno.test(`when its gateway ${loss}, a guest keeps its records and its watch`, async () => {
    for (const seed of [1, 2, 3]) {
      using overlay = await overlayOf(4, seed);
      const { sim, wait, addGuest, gatewayOf, names } = overlay;
      const guest = await addGuest();
      await wait(guest.register([{ name: "kept" }, { name: "dropped" }, { name: "brief", ttl: "20s" }]));
      const gateway = gatewayOf(guest);
      const witness = sim.sites.find((site) => site !== gateway).peer;
      const [mine, theirs] = [collect(guest.watch()), collect(witness.watch({ name: "kept" }))];
      await sim.runPeriods(8);

      await lose(sim, gateway);
      await wait(
        Promise.all([
          guest.deregister("dropped"),
          witness.register({ name: "later" }, { timeoutMs: 20_000 }),
        ]),
      );
      assert.notEqual(gatewayOf(guest), gateway);
      await sim.runPeriods(14);
      assert.deepEqual(await names(guest), ["kept", "later"], "the move renewed no ttl");
      await sim.runPeriods(20);
      assert.deepEqual(await names(witness), ["kept", "later"]);
      assert.deepEqual(mine.slice(0, 4), ["put brief", "put dropped", "put kept", "synced"]);
      assert.deepEqual(mine.slice(4).sort(), ["delete brief", "delete dropped", "put later"]);
      assert.deepEqual(theirs, ["put kept", "synced"]);
    }
  });
}

Deno.test("a frozen guest's records lapse, and are back when it wakes", async () => {
  using overlay = await overlayOf(3);
  const { sim, wait, addGuest, names } = overlay;
  const guest = await addGuest();
  await wait(guest.register([{ name: "brief" }, { name: "lasting", linger: "1h" }]));
  guest.machine.pause();
  await sim.runPeriods(25);
  assert.deepEqual(await names(sim.peers[0]), ["lasting"]);
  assert.deepEqual(sim.peers.map(({ core }) => core.gateway.size), [0, 0, 0]);
  guest.machine.resume();
  await sim.runPeriods(3);
  assert.deepEqual(await names(sim.peers[0]), ["brief", "lasting"]);
});

Deno.test("with only guests present calls fail with no_host, until a host comes", async () => {
  using overlay = await overlayOf(0);
  const { sim, wait, addGuest, names } = overlay;
  const [guest] = [await addGuest("one"), await addGuest("two")];
  assert.equal(guest.status.get().ready, false);
  const startedAt = sim.time.now;
  for (
    const call of [guest.lookup("a"), guest.register({ name: "a" }), guest.watch().next()].map((call) =>
      call.catch((error) => error)
    )
  ) {
    assert.equal((await wait(call)).code, "no_host");
  }
  assert.ok(sim.time.now - startedAt < 500, "it did not wait for its deadline");
  await wait(sim.start(sim.addSite()));
  await wait(guest.register({ name: "b" }));
  assert.deepEqual(await names(guest), ["b"]);
});

Deno.test("a guest that speaks as a member loses its link, and changes nothing", async () => {
  using overlay = await overlayOf(2);
  const { sim, addGuest, gatewayOf } = overlay;
  const guest = await addGuest();
  const { id, peer: { core } } = gatewayOf(guest);
  const reasons = [];
  core.transport.links.lost.on((peer) => reasons.push(core.transport.links.lastError(peer)));
  messengerOf(guest).note(id, messageKind("news"), [{
    ...core.overlay.members.self,
    id: "intruder",
  }]);
  await sim.runPeriods(1);
  assert.match(reasons[0], /a guest may not send "news"/);
  assert.equal(core.overlay.members.get("intruder"), undefined);
});

Deno.test("a guest is refused the options that only a host has", async () => {
  await assert.rejects(join("http://127.0.0.1:1", { host: false, data: "unused" }), { code: "bad_input" });
});
