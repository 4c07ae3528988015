import assert from "node:assert/strict";
import { below, pick } from "../../../src/base/random.ts";
import {
  attachmentOf,
  callsOf,
  countersOf,
  membersOf,
  messengerOf,
  ownerOf,
  ringOf,
  viewsOf,
} from "../../../src/lab/internals.ts";
import { HASHED } from "../../../src/overlay/placement.ts";
import { packRecords } from "../../../src/registry/model/record-batch.ts";
import { OPEN_VIEW, VIEW_PUT } from "../../../src/registry/views/protocol.ts";
import { loadedOverlay } from "../../support/simulated.ts";
import { overlayWithReader, readsOf } from "../../support/views.ts";

for (const keyed of [false, true]) {
  Deno.test(`a repeated read is local, and holds each acknowledged write, ${keyed ? "with" : "without"} a key`, async () => {
    const { sim, run, owner, name, warm, write, read } = await overlayWithReader({ keyed });
    await warm();
    for (let value = 1; value <= 20; value++) {
      await write(value);
      assert.partialDeepStrictEqual(await read(), { value, periods: 0, complete: true });
      await sim.runPeriods(0.3);
    }
    await run(owner.peer.deregister(name));
    assert.partialDeepStrictEqual(await read(), { value: undefined, periods: 0, complete: true });
    assert.equal("age" in await read(), false);
    assert.deepEqual(sim.errors, []);
  });
}

Deno.test("a write to a name that is viewed takes no longer than another", async () => {
  const { warm, write, sim } = await overlayWithReader();
  await warm();
  // Two round trips, at the longest delay.
  for (let value = 1; value < 8; value++) {
    assert.ok((await write(value)).periods <= 6 * sim.network.delayMs / 1000);
  }
});

for (const [ring, peers] of [["in key order", {}], ["hashed", { placement: HASHED }]]) {
  Deno.test(`a view answers every query as the homes do, on a ring that is ${ring}`, async () => {
    const { sim, run, names } = await loadedOverlay(4, 150, { peers });
    const { random } = sim;
    const [owner, second, reader] = sim.peers;
    const offer = () => ({
      name: pick(random, names),
      id: `i${below(random, 3)}`,
      attrs: { n: below(random, 4) },
      ...(random() < 0.2 && { checks: [{ ttl: "1h" }] }),
    });
    await run(second.register(Array.from({ length: 100 }, offer)));
    for (let i = 0; i < 400; i++) {
      const name = pick(random, names.slice(0, 12));
      if (i % 10 === 0) await run(random() < 0.5 ? owner.register(offer()) : second.deregister(name));
      const query = {
        ...pick(random, [{ name }, { prefix: name[0] }, { prefix: "" }]),
        ...pick(random, [{}, { from: pick(random, names) }, { to: pick(random, names) }]),
        where: pick(random, [[], ["n>=2"], ["n!=1", "n"]]),
        critical: random() < 0.5,
        limit: pick(random, [1, 2, 7, 1000]),
      };
      for (let page = 0; page < 3; page++) {
        const answer = await run(reader.find(query));
        assert.deepEqual(answer, await run(reader.find({ ...query, view: false })), JSON.stringify(query));
        query.after = answer.next;
      }
    }
    assert.ok(readsOf(reader, "hit") > 300, `only ${readsOf(reader, "hit")} hits`);

    const hits = readsOf(reader, "hit");
    const { records } = await run(reader.find({ view: false }));
    assert.deepEqual((await run(reader.complete(""))).names, [...new Set(records.map(({ name }) => name))]);
    assert.equal(readsOf(reader, "hit"), hits + 1);
  });
}

Deno.test("view: false, verify, explain and random entry ask the tree", async () => {
  const { reader, name, warm, timed } = await overlayWithReader();
  await warm();
  for (const option of [{ view: false }, { verify: true }, { explain: true }, { entry: "random" }]) {
    assert.ok((await timed(reader.peer.find({ name, stale: "1m", ...option }))).periods > 0);
  }
  await assert.rejects(reader.peer.lookup(name, { stale: "soon" }), {
    code: "bad_input",
    message: /^stale must be/,
  });
});

Deno.test("a caller that changes its answer does not change the view", async () => {
  const { warm, read } = await overlayWithReader();
  await warm();
  (await read()).records[0].attrs.value = "changed";
  assert.equal((await read()).value, 0);
});

Deno.test("a guest reads through its gateway's views", async () => {
  const { sim, run, names, owner } = await overlayWithReader({ keyed: true });
  const { peer: guest } = await run(sim.startGuest());
  const gateway = sim.peers.find(({ id }) => id === attachmentOf(guest).gateway);
  const name = names.find((name) => ringOf(gateway).homeOf(name) !== gateway.id);
  for (let value = 0; value < 5; value++) {
    await run(owner.peer.register({ name, attrs: { value } }));
    assert.equal((await run(guest.lookup(name))).records[0].attrs.value, value);
  }
  assert.equal(readsOf(gateway, "hit"), 3);
  assert.equal((await run(guest.lookup(name, { stale: "1s" }))).age, 0);
  assert.equal((await run(guest.lookup(name, { stale: "1s", view: false }))).age, undefined);
});

Deno.test("a watcher that reads on hearing of a change finds it", async () => {
  const { sim, run, owner, reader, name, warm } = await overlayWithReader({ keyed: true });
  const events = reader.peer.watch({ name });
  while ((await run(events.next())).value.type !== "synced");
  await warm();
  const pushed = [];
  const { messenger } = sim.sites[1].peer.core.transport;
  const send = messenger.send.bind(messenger);
  messenger.send = (to, kind, ...rest) => (pushed.push(kind.name), send(to, kind, ...rest));
  const written = owner.peer.register({ name, attrs: { value: 1 } });
  const { records } = await run(events.next().then(() => reader.peer.lookup(name)));
  assert.equal(records[0].attrs.value, 1);
  assert.deepEqual(pushed.filter((kind) => /^(view-put|changed)$/.test(kind)), ["view-put", "changed"]);
  await run(written);
});

Deno.test("a read waits for a frozen home once the view is older than it allows", async () => {
  const { sim, home, warm, read, write } = await overlayWithReader();
  await warm();
  home.machine.pause();
  const frozenAt = sim.time.now;
  await sim.runPeriods(2.1);
  const waiting = [read(), read({ stale: "1s" })];
  for (const { periods, value } of await Promise.all(waiting)) {
    assert.deepEqual([periods > 0.5, value], [true, 0]);
  }
  assert.ok(sim.time.now - frozenAt < 6 * sim.periodMs);
  // Past the moves that even out the survivors: one of those would close the view again.
  await sim.runPeriods(8);
  await write(1);
  assert.partialDeepStrictEqual(await read({ stale: "30s" }), { value: 1, age: 0, periods: 0 });
});

for (const who of ["its heir", "another peer"]) {
  Deno.test(`no stale read at ${who} waits, from a home's freeze until it is replaced`, async () => {
    const { sim, home, name, warm, timed, ...others } = await overlayWithReader();
    const [heir] = ringOf(home.peer).neighboursOf(home.id, 1);
    const reader = who === "its heir" ? sim.sites.find(({ id }) => id === heir) : others.reader;
    await warm({ name }, reader.peer);
    home.machine.pause();
    const ages = [];
    for (let step = 0; step < 80; step++) {
      const { age, ...answer } = await timed(reader.peer.lookup(name, { stale: "30s" }));
      assert.partialDeepStrictEqual(answer, { records: [{ name }], periods: 0, complete: true });
      if (age > 0 && membersOf(reader.peer).isLive(home.id)) {
        assert.ok(age >= step * 100, `${age} ms old, ${step * 100} ms after the freeze`);
      }
      ages.push(age);
      await sim.runPeriods(0.1);
    }
    assert.deepEqual([ages[0], Math.max(...ages) > 3_000, ages.at(-1)], [0, true, 0]);
  });
}

Deno.test("a view ends when it is unread, or written more often than read", async () => {
  const { sim, reader, home, warm, write, read } = await overlayWithReader();
  const held =
    () => [viewsOf(reader.peer).entries.size, home.peer.core.registry.subscriptions.table.all().length];
  await warm();
  assert.deepEqual(held(), [1, 1]);
  await sim.runPeriods(62);
  assert.deepEqual(held(), [0, 0]);

  await warm();
  for (let value = 1; value <= 12; value++) await write(value);
  for (let reads = 0; reads < 3; reads++) assert.equal((await read()).value, 12);
  assert.deepEqual(held(), [0, 0]);
  await sim.runPeriods(31);
  await warm();
  assert.equal(countersOf(reader.peer).total("view_mismatches"), 0);
});

Deno.test("a home can put no forged record in a view, neither at first nor later", async () => {
  const { sim, home, reader, name, other, warm, read } = await overlayWithReader({ keyed: true });
  const [real] = ownerOf(sim.peers[0]).records(sim.peers[0].id, name);
  const forgeries = [
    { ...real, attrs: { value: "forged" } },
    ownerOf(sim.peers[0]).records(sim.peers[0].id, other)[0],
  ];
  for (const forged of forgeries) {
    await warm();
    const [{ id }] = viewsOf(reader.peer).entries.get(name).shares;
    messengerOf(home.peer).send(reader.id, VIEW_PUT, [id, forged]);
    await sim.runPeriods(0.1);
    assert.equal(viewsOf(reader.peer).entries.size, 0);
  }
  for (const forged of forgeries) {
    callsOf(home.peer).serve(OPEN_VIEW, () => ({ records: packRecords([forged]), unreachable: 0 }));
    for (let reads = 0; reads < 4; reads++) assert.equal((await read({ stale: "1m" })).value, 0);
    assert.equal(viewsOf(reader.peer).entries.size, 0);
  }
});
