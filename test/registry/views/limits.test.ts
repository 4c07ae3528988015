import assert from "node:assert/strict";
import * as fc from "fast-check";
import { contains, onlyKey, withPrefix } from "../../../src/base/ranges.ts";
import { viewsOf } from "../../../src/lab/internals.ts";
import { SubscriptionTable } from "../../../src/registry/home/subscription-table.ts";
import { VIEW_LIMITS } from "../../../src/registry/views/protocol.ts";
import { overlayWithReader } from "../../support/views.ts";

Deno.test("a scan that reads each name twice stays within the budget, and displaces no view that is in use", async () => {
  const { sim, run, reader, name, warm, read } = await overlayWithReader();
  const views = viewsOf(reader.peer);
  await warm();
  let most = 0;
  for (let batch = 0; batch < 200; batch++) {
    const names = Array.from({ length: 200 }, (_, i) => `${name}/${batch}-${i}`);
    for (let twice = 0; twice < 2; twice++) {
      await run(Promise.all(names.map((one) => reader.peer.lookup(one))));
    }
    most = Math.max(most, views.entries.values().reduce((sum, { bytes }) => sum + bytes, 0));
    assert.equal((await read()).periods, 0);
  }
  assert.ok(most > 0.9 * VIEW_LIMITS.bytes && most <= VIEW_LIMITS.bytes, `${most} bytes`);
  assert.ok(
    views.entries.has(`${name}/199-0`) || views.entries.has(`${name}/180-0`),
    "the old views never made room",
  );
  await sim.runPeriods(62);
  assert.deepEqual([views.entries.size, views.bytes], [0, 0]);
});

Deno.test("a large answer gets no view, and one that grows large loses it", async () => {
  const { sim, run, owner, reader, name, warm, found } = await overlayWithReader();
  const prefix = `${name}/many/`;
  const add = (from, length) =>
    run(owner.peer.register(Array.from({ length }, (_, i) => ({ name: prefix + (from + i) }))));
  await add(0, VIEW_LIMITS.recordsPerView);
  await sim.runPeriods(15);
  await warm({ prefix });
  await add(VIEW_LIMITS.recordsPerView, 1);
  for (let reads = 0; reads < 8; reads++) {
    assert.equal((await found(reader.peer, { prefix })).length, VIEW_LIMITS.recordsPerView + 1);
    assert.equal(viewsOf(reader.peer).entries.size, 0);
    await sim.runPeriods(6);
  }
});

Deno.test("a name has a bounded number of leaseholders", async () => {
  const { sim, run, home, name, write } = await overlayWithReader();
  const readers = sim.peers.filter((peer) => peer !== home.peer);
  const { readersPerName } = VIEW_LIMITS;
  VIEW_LIMITS.readersPerName = 2;
  try {
    for (let value = 1; value <= 4; value++) {
      await write(value);
      for (const peer of readers) assert.equal((await run(peer.lookup(name))).records[0].attrs.value, value);
    }
    assert.deepEqual(readers.map((peer) => viewsOf(peer).entries.size), [1, 1, 0, 0]);
  } finally {
    VIEW_LIMITS.readersPerName = readersPerName;
  }
});

Deno.test("the table finds exactly the subscriptions that cover a key", () => {
  const text = fc.string({
    unit: fc.constantFrom("a", "b", "/", "\uffff", "🌱", "🌲", "\u{10ffff}"),
    maxLength: 4,
  });
  const range = fc.oneof(
    text.map(onlyKey),
    text.map(withPrefix),
    fc.record({ from: text, to: fc.option(text) }),
  );
  fc.assert(
    fc.property(fc.array(range), text, (ranges, key) => {
      const table = new SubscriptionTable();
      const all = ranges.map((range) => ({ range }));
      for (const one of all) table.add(one);
      assert.deepEqual(
        new Set(table.covering(key)),
        new Set(all.filter(({ range }) => contains(range, key))),
      );
    }),
    { numRuns: 2_000 },
  );
});

Deno.test("a write does not look at subscriptions elsewhere", () => {
  const table = new SubscriptionTable();
  let looks = 0;
  for (let i = 0; i < 10_000; i++) {
    const range = i % 2 ? onlyKey(`svc/${i}`) : withPrefix(`svc/${i}/`);
    table.add({
      get range() {
        return looks++, range;
      },
    });
  }
  looks = 0;
  assert.equal(table.covering("svc/5000/x").length, 1);
  assert.ok(looks <= 5, `${looks} looks`);
});
