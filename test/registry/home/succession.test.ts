import assert from "node:assert/strict";
import { isBarren } from "../../../src/base/ranges.ts";
import { callsOf, linksOf, membersOf, ownershipOf, ringOf } from "../../../src/lab/internals.ts";
import { loadedOverlay, sentDuring } from "../../support/simulated.ts";

Deno.test("in an overlay of 36 peers", async ({ step }) => {
  const { sim, run, logs, names, found, namesAt } = await loadedOverlay(36, 300);
  const [owner] = sim.peers;
  const peerOf = (id) => sim.peers.find((peer) => peer.id === id);
  const assertAtRest = async () => {
    await sim.runPeriods(4);
    assert.notEqual(await sim.periodsUntil(() => sim.flaws(names).length === 0, 15, 1), null);
    assert.deepEqual(await found(sim.peers[1]), names);
  };

  /** A home with several names, and the peer before it, which can take the first of them by moving. */
  const someMove = () => {
    const home = sim.peers.find((peer) => namesAt(peer).length > 3 && ringOf(owner).rankOf(peer.id) > 0);
    const heir = peerOf(ringOf(owner).neighboursOf(home.id, -1)[0]);
    const [name] = namesAt(home);
    const move = async () => {
      membersOf(heir).updateSelf({ position: name });
      assert.notEqual(await sim.periodsUntil(() => ownershipOf(heir).vouchesFor(name), 3, 0.005), null);
    };
    return { home, heir, name, move };
  };

  await step("a newcomer, whose range can hold no key, asks nobody about it", async () => {
    const sent = await sentDuring(sim, () => run(sim.start(sim.addSite())));
    assert.equal(sent("canvass").length, 0);
    await sim.runPeriods(10);
  });

  await step("a newcomer does not sit where it would inherit a range", async () => {
    // As a newcomer is left when the member before it moves away.
    for (const peer of sim.peers.slice(3)) {
      const { position } = membersOf(peer).self;
      if (!position.includes("\x01")) membersOf(peer).updateSelf({ position: `${position}\x01~` });
    }
    await sim.runPeriods(1);
    for (let i = 0; i < 6; i++) {
      const newcomer = await run(sim.start(sim.addSite()));
      assert.ok(ownershipOf(newcomer).ranges.every(isBarren));
    }
    await assertAtRest();
  });

  await step("an heir asks only those that the former home does not answer for", async () => {
    const sent = await sentDuring(sim, () => someMove().move());
    assert.deepEqual([sent("inherit").length, sent("canvass").length], [1, 0]);
    await assertAtRest();
  });

  await step("an heir asks everyone at once if the former home does not know the call", async () => {
    const { heir, move } = someMove();
    const calls = callsOf(heir);
    const call = calls.call.bind(calls);
    calls.call = (peer, procedure, ...rest) =>
      call(peer, procedure.name === "inherit" ? { ...procedure, name: "unknown" } : procedure, ...rest);
    const sent = await sentDuring(sim, move);
    delete calls.call;
    assert.equal(sent("unknown").length, 1);
    assert.ok(sent("canvass").length >= sim.peers.length - 1);
    assert.deepEqual(logs.filter(({ code }) => code === "unsupported"), []);
    await assertAtRest();
  });

  await step("a home that was taken for dead answers for nobody", async () => {
    const { home, move } = someMove();
    membersOf(home).hear({ ...membersOf(home).self, state: "dead" });
    const sent = await sentDuring(sim, move);
    assert.ok(sent("canvass").length >= sim.peers.length - 1);
    await assertAtRest();
  });

  await step(
    "an heir that has missed all news of the last home learns of it as it inherits",
    async () => {
      const { home, name } = someMove();
      const [next] = ringOf(owner).neighboursOf(home.id, 1);
      const unaware = sim.peers.find((peer) => peer !== home && !linksOf(peer).to(home.id));
      const members = membersOf(unaware);
      members.entries.delete(home.id);
      members.audit();
      const { succession } = unaware.core.registry;
      const { promise: knewIt, resolve } = Promise.withResolvers();
      succession.inherit = (ranges, formerHome) => {
        delete succession.inherit;
        assert.equal(formerHome, next);
        return succession.inherit(ranges, formerHome).finally(() => resolve(members.isLive(home.id)));
      };
      members.updateSelf({ position: name });
      assert.equal(await run(knewIt), true);
      await assertAtRest();
    },
  );

  await step("a write that races a move is in the next complete answer", async () => {
    for (const delayMs of [0, 10, 20, 40, 80, 160, 320]) {
      const { name, move } = someMove();
      const writer = sim.peers[1 + delayMs / 10];
      const written = new Promise((resolve) =>
        sim.time.after(delayMs, () => resolve(writer.register({ name })))
      );
      const read = written.then(() => owner.lookup(name, { view: false }));
      await move();
      const { records, complete } = await run(read);
      assert.ok(complete && records.some((record) => record.owner === writer.id), `after ${delayMs} ms`);
      await run(writer.deregister(name));
      await sim.runPeriods(3);
    }
  });

  await step("a bequest that leaves out an owner does no lasting harm", async () => {
    const { home, move } = someMove();
    const { succession } = home.core.registry;
    succession.bequeath = (ranges) => {
      delete succession.bequeath;
      succession.bequeath(ranges, new Set());
    };
    const sent = await sentDuring(sim, move);
    assert.deepEqual([Object.hasOwn(succession, "bequeath"), sent("canvass").length], [false, 0]);
    await assertAtRest();
  });

  assert.deepEqual(sim.errors, []);
});
