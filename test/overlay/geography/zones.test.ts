import assert from "node:assert/strict";
import { seededRandom } from "../../../src/base/random.ts";
import {
  attachmentOf,
  callsOf,
  chaosOf,
  countersOf,
  geographyOf,
  linksOf,
  messengerOf,
} from "../../../src/lab/internals.ts";
import { corrupt } from "../../../src/peer/chaos/memory-faults.ts";
import { LOCATE } from "../../../src/peer/guests/protocol.ts";
import { overlayAcross } from "../../support/regions.ts";

const NINE = ["eu", "us", "asia", "eu", "us", "asia", "eu", "us", "asia"];
const zonesOf = (sim) => sim.peers.map((peer) => peer.status.get().zone);

/** Every peer puts two members in one zone if, and only if, they are in one region. */
function areZonesRight({ sim, regions }) {
  return sim.peers.every((peer) => {
    const zoneOf = ({ id }) => geographyOf(peer).of(id).zone;
    return sim.peers.every((a) =>
      zoneOf(a) === a.status.get().zone &&
      sim.peers.every((b) => (zoneOf(a) === zoneOf(b)) === (regions.get(a.id) === regions.get(b.id)))
    );
  });
}

Deno.test("regions become zones, which stay put under 20% jitter and cost no message at rest", async () => {
  const overlay = await overlayAcross(NINE);
  const { sim } = overlay;
  assert.ok(areZonesRight(overlay));
  await sim.runPeriods(50);
  const [zones, [peer]] = [zonesOf(sim), sim.peers];
  const messenger = messengerOf(peer), { note } = messenger;
  const version = () => sim.peers.map((peer) => geographyOf(peer).places.own.version);
  const [versions, periods] = [version(), peer.core.heartbeat.periods];
  let pings = 0;
  messenger.note = (to, kind, ...rest) => {
    if (kind.name === "ping") pings++;
    note.call(messenger, to, kind, ...rest);
  };
  assert.equal(await sim.periodsUntil(() => String(zonesOf(sim)) !== String(zones), 200, 1), null);
  assert.deepEqual(version(), versions, "there was something to tell");
  assert.ok(pings <= 3 * (peer.core.heartbeat.periods - periods), "more than the failure detector's probes");
  assert.deepEqual(geographyOf(peer).places.tidingsFor(sim.peers[1].id)[2], []);
  assert.equal(countersOf(peer).total("unknown"), 0);
});

Deno.test("zones and times recover from any corruption", async () => {
  const overlay = await overlayAcross(NINE);
  const { sim, regions } = overlay;
  const areTimesRight = () =>
    sim.peers.every((a) =>
      sim.peers.every((b) => geographyOf(a).of(b.id).rtt < 20 === (regions.get(a.id) === regions.get(b.id)))
    );
  for (let seed = 0; seed < 12; seed++) {
    const random = seededRandom(seed);
    for (const { core } of sim.peers) corrupt(core, "zones", [0.3, 1][seed % 2], random);
    assert.ok(!areZonesRight(overlay) || !areTimesRight(), "no damage was done");
    await sim.runPeriods(14);
    assert.ok(areZonesRight(overlay) && areTimesRight(), `seed ${seed}`);
  }
  assert.deepEqual(sim.errors, []);
});

Deno.test("servers are heads before tabs, a given zone names its neighbours', and a lost head is replaced", async () => {
  const tab = { region: "eu", kind: "browser" };
  const overlay = await overlayAcross([tab, tab, { region: "eu", name: "server" }, "us", {
    region: "us",
    zone: "west",
  }]);
  const { sim } = overlay;
  assert.deepEqual(zonesOf(sim), ["server", "server", "server", "west", "west"]);
  sim.crash(sim.sites[2]);
  await sim.runPeriods(8);
  assert.match(zonesOf(sim)[0], /^eu-[01]$/);
  assert.ok(areZonesRight(overlay));
  for (const zone of ["", " ", "x".repeat(65), "a\nb", 5]) {
    await assert.rejects(overlay.add({ region: "eu", zone }), { code: "bad_input", message: /zone/ });
  }
});

Deno.test("two heads of one name make two zones", async () => {
  const overlay = await overlayAcross([{ region: "eu", name: "web" }, { region: "us", name: "web" }]);
  assert.ok(areZonesRight(overlay), String(zonesOf(overlay.sim)));
});

Deno.test("a peer that moves changes its zone", async () => {
  const overlay = await overlayAcross(NINE);
  overlay.regions.set(overlay.sim.peers[0].id, "asia");
  assert.notEqual(await overlay.sim.periodsUntil(() => areZonesRight(overlay), 14, 1), null);
});

Deno.test("near puts the nearest owner first, for members and for guests, and guests' records too", async () => {
  const { sim, run, addGuest } = await overlayAcross(["asia", "us", "eu", "eu"]);
  const guest = await addGuest("us");
  await sim.runPeriods(10);
  const owners = { asia: sim.peers[0], us: guest, eu: sim.peers[2] };
  for (const [id, peer] of Object.entries(owners)) await run(peer.register({ name: "db", id }));
  const near = async (peer, more) => (await run(peer.find({ name: "db", near: true, ...more }))).records;

  const records = await near(sim.peers[3]);
  assert.deepEqual(
    records.map(({ id, zone }) => [id, zone.split("-")[0]]),
    ["eu", "us", "asia"].map((id) => [id, id]),
  );
  [4, 83, 203].forEach((ms, i) =>
    assert.ok(Math.abs(records[i].rtt - ms) < 3 + 0.2 * ms, `${records[i].rtt}`)
  );
  assert.deepEqual((await near(guest)).map(({ id, rtt }) => [id, rtt > 0]), [["us", true], ["eu", true], [
    "asia",
    true,
  ]]);
  assert.deepEqual((await near(sim.peers[0], { limit: 1 })).map(({ id }) => id), ["asia"]);
  await run(sim.peers[3].register(records[0]));
  await assert.rejects(near(guest, { orderBy: "x" }), { code: "bad_input" });
});

Deno.test("a guest moves to a near gateway with its records, but not while it has a channel open", async () => {
  const { sim, run, regions, addGuest } = await overlayAcross(["eu", "eu"]);
  const [guest, talker] = [await addGuest("asia"), await addGuest("asia")];
  await run(guest.register({ name: "mine", linger: 0 }));
  await run(sim.peers[0].register({ name: "chat", onConnect() {} }));
  const channel = await run(talker.connect((await run(talker.lookup("chat"))).records[0]));
  const site = sim.addSite({ name: "tokyo" });
  regions.set(site.id, "asia");
  await run(sim.start(site));

  const isNear = (guest) => () => attachmentOf(guest).gateway === site.id;
  assert.notEqual(await sim.periodsUntil(isNear(guest), 10), null);
  assert.equal(await sim.periodsUntil(isNear(talker), 20), null);
  assert.equal(guest.status.get().zone, "tokyo");
  assert.equal((await run(sim.peers[1].lookup("mine"))).records.length, 1);
  channel.close();
  assert.notEqual(await sim.periodsUntil(isNear(talker), 10), null);

  const pinned = await addGuest("asia", { zone: sim.peers[0].status.get().zone });
  await sim.runPeriods(10);
  assert.equal(regions.get(attachmentOf(pinned).gateway), "eu");
  assert.deepEqual(sim.errors, []);
});

/** Once, when the guest has just asked its gateway where some owners are. */
function whenLocating(guest, happen) {
  const calls = callsOf(guest);
  const call = calls.call.bind(calls);
  calls.call = (peer, procedure, ...rest) => {
    const reply = call(peer, procedure, ...rest);
    if (procedure !== LOCATE) return reply;
    calls.call = call;
    happen();
    return reply;
  };
}

Deno.test("a pool that opens as its guest moves to another gateway keeps to its zone from the first call", async () => {
  const { sim, run, addGuest } = await overlayAcross(["eu", "us", "asia"]);
  for (const peer of sim.peers) await run(peer.register({ name: "web", endpoint: "127.0.0.1:80" }));
  await sim.runPeriods(10);
  const [near] = sim.peers;
  const guest = await addGuest("eu", { zone: near.status.get().zone });
  whenLocating(guest, () => attachmentOf(guest).startOver());
  using pool = await run(guest.pool("web"));
  assert.deepEqual(new Set(Array.from({ length: 30 }, () => pool.pick().owner)), new Set([near.id]));
});

Deno.test("a pool waits no longer than its timeout to learn where its instances are", async () => {
  const { sim, run, addGuest } = await overlayAcross(["eu"]);
  await run(sim.peers[0].register({ name: "web", endpoint: "127.0.0.1:80" }));
  const guest = await addGuest("eu");
  const startedAt = sim.time.now;
  whenLocating(guest, () => sim.sites[0].machine.pause());
  using pool = await run(guest.pool("web", { timeoutMs: 500 }));
  assert.deepEqual([pool.records.length, sim.time.now - startedAt], [1, 500]);
});

Deno.test("a guest that is far from more zones than it is told of looks ever more seldom", async () => {
  const { sim, addGuest } = await overlayAcross(
    Array.from({ length: 16 }, (_, i) => ({ region: "eu", zone: `z${i}` })),
  );
  const guest = await addGuest("asia");
  await sim.runPeriods(40);
  let links = 0;
  linksOf(guest).opened.on(() => links++);
  await sim.runPeriods(40);
  assert.ok(links <= 14, `${links} new links`);
});

Deno.test("chaos cuts a whole zone off", async () => {
  const { sim, run } = await overlayAcross(["eu", "us", "us", "eu"]);
  const chaos = chaosOf(sim.peers[0]);
  const { targets } = await run(chaos.strike({ fault: "partition", zones: [zonesOf(sim)[1]], for: "10s" }));
  assert.deepEqual(new Set(targets), new Set([sim.peers[1].id, sim.peers[2].id]));
  await assert.rejects(chaos.strike({ fault: "partition", zones: ["mars"] }), { message: /zone "mars"/ });
  await sim.runPeriods(8);
  assert.deepEqual(sim.peers.map((peer) => peer.status.get().peers), [2, 2, 2, 2]);
});
