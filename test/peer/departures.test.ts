import assert from "node:assert/strict";
import { GOING_AWAY } from "../../signaling/protocol.ts";
import { Simulation } from "../../src/lab/sim/simulation.ts";

const RECORDS = (owner) => [
  { name: `${owner}/fleeting`, linger: 0 },
  { name: `${owner}/usual` },
  { name: `${owner}/lasting`, linger: "1h" },
];

async function overlayWithPages(servers, options) {
  const simulation = await Simulation.of(servers, { seed: 1, ...options });
  const { time } = simulation;
  const tab = simulation.addSite({ kind: "browser" });
  await time.finish(simulation.start(tab));
  const guest = await time.finish(simulation.startGuest());
  await time.finish(Promise.all([tab.peer.register(RECORDS("tab")), guest.peer.register(RECORDS("guest"))]));
  await simulation.runPeriods(5);
  const look = async () => {
    const { records, unreachable } = await time.finish(simulation.peers[0].find({}));
    return { names: records.map(({ name }) => name), unreachable };
  };
  return { simulation, tab, guest, look };
}

for (const [size, options] of [[3, { keyed: true }], [3, { evictAfterMs: 100 }], [36, {}]]) {
  Deno.test(`pages that go without a word have left (${size} peers, ${Object.keys(options)})`, async () => {
    const { simulation, tab, guest, look } = await overlayWithPages(size, options);
    simulation.closePage(tab);
    await simulation.runPeriods(1);
    assert.ok(!(await look()).names.includes("tab/fleeting"));
    simulation.closePage(guest);
    await simulation.runPeriods(0.5);
    assert.deepEqual(await look(), { names: ["guest/lasting", "tab/lasting", "tab/usual"], unreachable: 0 });
    await simulation.runPeriods(5);
    for (const peer of simulation.peers) assert.equal(peer.status.get().unreachable, 0);
    assert.deepEqual(simulation.errors, []);
  });
}

Deno.test("a server whose proxy closes its sockets in that way is still lost", async () => {
  const { simulation, look } = await overlayWithPages(3);
  simulation.closePage(simulation.sites[1]);
  await simulation.runPeriods(5);
  assert.equal((await look()).unreachable, 1);
});

Deno.test("signaling's word does nothing to a page that answers on its link", async () => {
  const { simulation, tab, guest, look } = await overlayWithPages(3);
  const before = await look();
  for (const { core } of simulation.peers) {
    core.transport.signaling[0].wentAway.emit(tab.id, tab.peer.core.context.session);
    core.transport.signaling[0].wentAway.emit(guest.id, null);
  }
  for (let step = 0; step < 20; step++) {
    await simulation.runPeriods(0.1);
    assert.deepEqual(await look(), before);
  }
});

Deno.test("pages that the back button brings back rejoin with their records", async () => {
  const { simulation, tab, guest, look } = await overlayWithPages(3, { keyed: true });
  const before = await look();
  for (const { machine } of [tab, guest]) {
    machine.pause();
    simulation.network.closeSocketsOf(machine, GOING_AWAY);
  }
  await simulation.runPeriods(20);
  assert.deepEqual(await look(), { names: ["guest/lasting", "tab/lasting"], unreachable: 0 });
  for (const { machine } of [tab, guest]) machine.resume();
  await simulation.runPeriods(5);
  assert.deepEqual(await look(), before);
  assert.deepEqual(simulation.flaws(), []);
});

Deno.test("a member that loses a live tab with signaling does not make the others give it up", async () => {
  const simulation = await Simulation.of(2, { seed: 1 });
  const { time, network } = simulation;
  await time.finish(simulation.start(simulation.addSite({ transport: "relay" })));
  let toSignaling;
  const dialFrom = network.dialFrom.bind(network);
  network.dialFrom = (machine) => async (url, signal) => {
    const socket = await dialFrom(machine)(url, signal);
    return url.includes("signaling") ? toSignaling = socket : socket;
  };
  const tab = await time.finish(simulation.start(simulation.addSite({ kind: "browser" })));
  await simulation.runPeriods(8);
  const [direct, , relayed] = simulation.peers.map(({ core }) => {
    const states = new Set();
    core.overlay.members.changed.on(({ id, state }) => id === tab.id && states.add(state));
    return states;
  });
  toSignaling.close(GOING_AWAY);
  await simulation.runPeriods(5);
  assert.deepEqual([direct.has("left"), relayed.has("left")], [false, true]);
  for (const peer of simulation.peers) assert.equal(peer.status.get().peers, 4);
});
