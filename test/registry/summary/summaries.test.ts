import assert from "node:assert/strict";
import { callsOf, ringOf } from "../../../src/lab/internals.ts";
import { spreadOverlay, totalOf } from "../../../src/lab/sim/spread-overlay.ts";
import { unpackRecords } from "../../../src/registry/model/record-batch.ts";
import { withholdVouching } from "../../support/fronts.ts";
import { someNames } from "../../support/names.ts";

const loaded = (count) =>
  someNames(count).map((name, i) => ({ name, attrs: { load: i, os: i % 3 ? "bsd" : "linux" } }));

/** The calls that a peer makes from now on, each with its reply. */
function recordCalls(peer) {
  const [calls, made] = [callsOf(peer), []];
  const call = calls.call.bind(calls);
  calls.call = (to, procedure, ...rest) =>
    call(to, procedure, ...rest).then((reply) => (made.push({ to, name: procedure.name, reply }), reply));
  return made;
}

Deno.test("a top ten of 100,000 records moves ten from each peer, and a count moves none", async () => {
  const names = someNames(500);
  const records = Array.from(
    { length: 100_000 },
    (_, i) => ({ name: names[i % 500], id: `${i}`, attrs: { load: i * 7919 % 100_000 } }),
  );
  const sim = await spreadOverlay(3, records);
  const [peer] = sim.peers;
  const made = recordCalls(peer);
  const bytesBefore = totalOf(sim, "bytes_sent");
  const { records: top, complete, next } = await sim.time.finish(peer.find({ orderBy: "-load", limit: 10 }));
  assert.deepEqual(top.map(({ attrs }) => attrs.load), Array.from({ length: 10 }, (_, i) => 99_999 - i));
  assert.ok(complete && next);
  assert.deepEqual(await sim.time.finish(peer.count()), { count: 100_000, complete: true, unreachable: 0 });
  const moved = made.filter(({ name }) => name === "summarize").map(({ reply }) =>
    unpackRecords(reply.first).length
  );
  assert.deepEqual(moved, [10, 10, 10, 0, 0, 0]);
  assert.ok(totalOf(sim, "bytes_sent") - bytesBefore < 20_000);
});

Deno.test("a home that cannot vouch makes a count or a ranking incomplete, and never too high", async () => {
  const sim = await spreadOverlay(3, loaded(90));
  const ask = (method, query) => sim.time.finish(sim.peers[0][method](query, { timeoutMs: 500 }));
  const restore = withholdVouching(sim.peers[1]);
  const { count, complete, doubts } = await ask("count", {});
  const elsewhere = loaded(90).filter(({ name }) => ringOf(sim.peers[0]).homeOf(name) !== sim.peers[1].id);
  assert.deepEqual([count, complete, doubts.length > 0], [elsewhere.length, false, true]);
  assert.equal((await ask("find", { orderBy: "load" })).complete, false);
  restore();
  assert.equal((await ask("count", {})).count, 90);
});

Deno.test("a view answers counts and rankings, and a guest gets them through its gateway", async () => {
  const sim = await spreadOverlay(3, [...loaded(30), { name: "odd", attrs: { os: "__proto__" } }], {
    keyed: true,
  });
  const run = (work) => sim.time.finish(work);
  const { peer: guest } = await run(sim.startGuest());
  for (const peer of [guest, sim.peers[0]]) {
    for (let reads = 0; reads < 3; reads++, await sim.runPeriods(0.5)) {
      const { groups } = await run(peer.count({ by: "os" }));
      assert.deepEqual(Object.entries(groups), [["bsd", 20], ["linux", 10], ["__proto__", 1]]);
      const { records } = await run(peer.find({ orderBy: "-load", where: ["os=linux"], limit: 2 }));
      assert.deepEqual(records.map(({ attrs }) => attrs.load), [27, 24]);
    }
  }
  const askedAt = sim.time.now;
  assert.equal((await run(sim.peers[0].count({ contains: "ODD" }))).count, 1);
  assert.equal(sim.time.now, askedAt);
});

Deno.test("what cannot be counted or ranked is refused by name", async () => {
  const sim = await spreadOverlay(
    1,
    Array.from({ length: 10_001 }, (_, i) => ({ name: "n", id: `${i}`, attrs: { i } })),
  );
  const ask = (method, query) => sim.time.finish(sim.peers[0][method](query));
  const [plain, ranked] = [await ask("find", { limit: 1 }), await ask("find", { limit: 1, orderBy: "i" })];
  for (
    const [method, query, message] of [
      ["count", { by: "i" }, /"i" has too many values/],
      ["count", { by: " " }, /"by" must be the name of an attribute/],
      ["find", { orderBy: "-" }, /"orderBy" must be/],
      ["find", { orderBy: "i", verify: true }, /takes no "verify"/],
      ["find", { orderBy: "i", after: plain.next }, /earlier page/],
      ["find", { after: ranked.next }, /earlier page/],
      ["find", { contains: 5 }, /"contains" must be text/],
      ["find", { near: true }, /at most 10000 records/],
    ]
  ) await assert.rejects(ask(method, query), { message });
});

Deno.test("an indexed query reads its subtree for the first page alone, and later pages hold the writes since", async () => {
  const records = loaded(600);
  const sim = await spreadOverlay(3, records, { indexes: ["load"] });
  const [peer] = sim.peers;
  const page = (after) => sim.time.finish(peer.find({ where: ["load>=0"], limit: 50, after, explain: true }));
  const first = await page();
  assert.ok(first.explain.nodes > 600);

  const [dropped, changed] = records.filter(({ name }, i) => i % 3 === 0 && name > "w");
  await sim.time.finish(Promise.all([
    peer.deregister(dropped.name),
    peer.register([{ name: changed.name, attrs: { load: 7.5 } }, { name: "~new", attrs: { load: 1 } }]),
  ]));
  const found = [...first.records];
  for (let { next } = first, answer; next; { next } = answer) {
    answer = await page(next);
    assert.ok(answer.explain.nodes < first.explain.nodes / 5, `${answer.explain.nodes} nodes`);
    found.push(...answer.records);
  }
  assert.deepEqual(found, (await sim.time.finish(peer.find({}))).records);
  await sim.runPeriods(7);
  assert.ok(sim.peers.every(({ core }) => core.registry.listings.entries.size === 0));
});
