/** What changes cost in an overlay of more than 32 members, in messages and in passes over tables. */
import assert from "node:assert/strict";
import * as v from "valibot";
import { geographyOf, linksOf, membersOf, messengerOf, ringOf } from "../../src/lab/internals.ts";
import { Simulation } from "../../src/lab/sim/simulation.ts";
import { messageKind } from "../../src/transport/messenger.ts";
import { sentDuring } from "../support/simulated.ts";

const PEERS = 40;

Deno.test(`an overlay of ${PEERS} peers`, async ({ step }) => {
  const sim = new Simulation({ seed: 1 });
  const add = (count) =>
    sim.time.finish(Promise.all(Array.from({ length: count }, () => sim.start(sim.addSite()))));
  const doAllAgree = (read) => new Set(sim.peers.map(read)).size === 1;
  const doTablesAgree = () => doAllAgree((peer) => membersOf(peer).digest);
  for (const wave of [1, 3, 12, 12, PEERS - 28]) await add(wave);
  await sim.runPeriods(5);

  await step("leaves it to a newcomer's neighbours to review their ranges", async () => {
    let near = 0;
    const stops = sim.peers.map((peer) => membersOf(peer).ringChanged.on((isNear) => near += isNear));
    await add(1);
    await sim.runPeriods(1);
    for (const stop of stops) stop();
    assert.equal(near, 6);
    assert.ok(doTablesAgree());
  });

  await step("swaps no tables over news that is still on its way", async () => {
    const sent = await sentDuring(sim, async () => {
      for (const peer of sim.peers) {
        membersOf(peer).updateSelf({ name: "renamed" });
        await sim.time.run(25);
      }
      await sim.runPeriods(1);
    });
    assert.ok(doTablesAgree());
    assert.equal(sent("members").length, 0);
  });

  await step("gathers the news of ten newcomers into a few bulletins", async () => {
    const sent = await sentDuring(sim, () => add(10));
    await sim.runPeriods(1);
    assert.ok(doTablesAgree());
    const bulletins = new Set(sent("bulletin").map(({ number }) => number));
    assert.ok(bulletins.size <= 3, `${bulletins.size} bulletins`);
  });

  await step("announces a newcomer while the herald is frozen", async () => {
    const herald = sim.sites.find(({ id }) => id === ringOf(sim.peers[0]).entries[0].id);
    const site = sim.addSite();
    herald.machine.pause();
    await sim.time.finish(sim.start(site));
    const others = sim.peers.filter(({ id }) => id !== herald.id);
    const knowsIt = (peer) => ringOf(peer).positionOf(site.id) !== null;
    assert.notEqual(await sim.periodsUntil(() => others.every(knowsIt), 4), null);
    herald.machine.resume();
    assert.notEqual(await sim.periodsUntil(doTablesAgree, 15), null);
    await sim.runPeriods(5);
  });

  await step("mends a table whose own entry is gone, or whose count is off", () => {
    const members = membersOf(sim.peers[1]);
    members.entries.delete(members.self.id);
    members.updateSelf({});
    const [other] = members.liveOthers();
    members.entries.set(other.id, { ...other, state: "dead" });
    members.audit();
    assert.equal(members.liveCount, sim.peers.length - 1);
    members.entries.set(other.id, { ...other, capacity: -1 });
    members.hear(other);
    members.audit();
    assert.equal(members.liveCount, members.live().length);
  });

  await step("lets a peer close while its news waits for the herald", async () => {
    const site = sim.sites.findLast(({ peer }) => peer);
    membersOf(site.peer).updateSelf({ owns: true });
    await sim.time.finish(sim.close(site));
    assert.notEqual(await sim.periodsUntil(doTablesAgree, 5), null);
  });

  await step(
    "reads what was on its way over a link that it retires, and does not dial it again",
    async () => {
      const [peer] = sim.peers;
      const other = sim.peers.find(({ id }) => id === peer.core.overlay.mesh.shortcuts[8].id);
      const heard = [], dialed = [];
      const NUMBER = messageKind("number", v.number());
      messengerOf(peer).on(NUMBER, (number) => heard.push(number));
      messengerOf(other).note(peer.id, NUMBER, 1, peer.id);
      other.core.overlay.detector.measure(peer.id);
      linksOf(peer).retire(other.id);
      linksOf(peer).dial = ({ id }) => dialed.push(id);
      await sim.runPeriods(0.05);
      delete linksOf(peer).dial;
      assert.deepEqual([heard, dialed.includes(other.id), linksOf(other).to(peer.id)], [
        [1],
        false,
        undefined,
      ]);
    },
  );

  await step("keeps its shortcuts' distances right as the ring changes", () => {
    const [peer] = sim.peers;
    const [{ mesh }, ring] = [peer.core.overlay, ringOf(peer)];
    for (const { id, position } of [...ring.entries]) {
      for (const to of [null, "", "zzz", position]) {
        ring.place(id, to);
        for (const { id, ahead } of mesh.shortcuts) assert.equal(ahead, mesh.stepsTo(ring.rankOf(id)));
      }
    }
  });

  await step("asks after a suspect that it learns of from a table", async () => {
    const [teller, victim] = sim.sites;
    for (const peer of sim.peers) membersOf(peer).declare(victim.id, "suspect");
    victim.machine.pause();
    const site = sim.addSite();
    const newcomer = await sim.time.finish(sim.start(site));
    assert.notEqual(await sim.periodsUntil(() => !membersOf(newcomer).isLive(victim.id), 5), null);
    assert.ok(membersOf(newcomer).isLive(teller.id));
    sim.crash(victim);
  });

  await step("sends no places once all have them, and then mends one that is lost with a few", async () => {
    const digestOf = (peer) => geographyOf(peer).places.tidingsFor(peer.id)[0];
    const placesIn = (sent) => [...sent("ping"), ...sent("pong")].flatMap(({ places }) => places?.[2] ?? []);
    for (const peer of sim.peers) geographyOf(peer).places.updateOwn = () => {};
    assert.notEqual(await sim.periodsUntil(() => doAllAgree(digestOf), 15, 1), null);
    await sim.runPeriods(2);
    assert.equal(placesIn(await sentDuring(sim, () => sim.runPeriods(2))).length, 0);

    const [peer, lost] = sim.peers;
    geographyOf(peer).places.entries.delete(lost.id);
    const sent = await sentDuring(sim, () => sim.runPeriods(3));
    assert.ok(doAllAgree(digestOf));
    assert.ok(placesIn(sent).length < 2 * PEERS, `${placesIn(sent).length} places`);
  });

  await step("leaves streams that are at rest alone in most pulses, and still mends them", async () => {
    const messenger = messengerOf(sim.peers[0]);
    for (const { id } of sim.peers) messenger.send(id, { name: "nothing" }, null);
    await sim.runPeriods(1);
    const streams = [...messenger.streams.values()];
    let looks = 0;
    for (const stream of streams) {
      const pulse = stream.pulse.bind(stream);
      stream.pulse = () => (looks++, pulse());
      stream.numbers.base = -1;
    }
    await sim.runPeriods(2);
    assert.ok(looks < 4 * streams.length, `${looks} looks at ${streams.length} streams in 10 pulses`);
    assert.ok(streams.every(({ numbers }) => numbers.base >= 0));
  });

  assert.deepEqual(sim.errors, []);
});
