import assert from "node:assert/strict";
import * as fc from "fast-check";
import { serviceNames } from "../../../src/cli/demo/service-names.ts";
import { spreadOverlay } from "../../../src/lab/sim/spread-overlay.ts";
import { HASHED } from "../../../src/overlay/placement.ts";
import { someNames } from "../../support/names.ts";
import { checkCount, checkPages, fold, order } from "./model.ts";

const maybe = (arbitrary) => fc.oneof(fc.constant(undefined), arbitrary);
const operator = fc.constantFrom("=", "!=", "<", "<=", ">", ">=");

/** Any Unicode, but with enough repeats of the awkward symbols for names to share prefixes. */
const symbol = fc.oneof(
  { weight: 6, arbitrary: fc.constantFrom(..."aAb/é😀😁İß\ufffd\ud7ff\ue000\u{10ffff}\u0301~") },
  fc.string({ unit: "binary", minLength: 1, maxLength: 1 }).filter((text) => !/[\p{Cc}\s]/u.test(text)),
);
const text = (minLength, maxLength) => fc.string({ unit: symbol, minLength, maxLength });
const LONG = "x".repeat(70);
const VALUES = [
  0,
  -1,
  8,
  8.5,
  1e21,
  -1e-7,
  "8",
  "08",
  "8.0",
  "+8",
  "-0",
  "1e3",
  "1e999",
  true,
  false,
  "true",
  "eu-west",
  "eu",
  "EU",
  "😀",
  "\ufffd",
  "8x",
  `${LONG}a`,
  `${LONG}b`,
];
const value = fc.constantFrom(...VALUES);
const attribute = fc.constantFrom("a", "ab", "c");
const condition = fc.oneof(
  fc.tuple(fc.constantFrom("a", "ab", "c", "toString")),
  { weight: 4, arbitrary: fc.tuple(attribute, operator, value.map(String)) },
  fc.tuple(
    attribute,
    fc.constantFrom("=", "!="),
    fc.constantFrom("*", "e*", "eu-*", "8*", "-*", "tr*", `${LONG}a*`),
  ),
);
const registrations = fc.array(
  fc.record({ name: text(1, 4), attrs: fc.dictionary(attribute, value, { noNullPrototype: true }) }),
  { minLength: 20, maxLength: 80 },
).map((records) => records.map((record, i) => ({ ...record, id: `r${i}` })));

const queries = (bound, condition, limit, count) =>
  fc.array(
    fc.record({
      prefix: maybe(bound),
      from: maybe(maybe(bound)),
      to: maybe(maybe(bound)),
      conditions: fc.array(condition, { maxLength: 3 }),
      limit,
    }),
    { minLength: count, maxLength: count },
  );

async function compareWithModel(records, queries, options, extra = {}) {
  const sim = await spreadOverlay(3, records, options);
  const owned = records.map((record, i) => ({ ...record, owner: sim.peers[i % 3].id }));
  let found = 0;
  for (const [i, query] of queries.entries()) {
    found += await checkPages((page) => sim.time.finish(sim.peers[i % 3].find(page)), owned, {
      ...query,
      ...extra,
    });
  }
  assert.deepEqual(sim.errors, []);
  return found;
}

const SETUPS = {
  "without indexes": [{}],
  "with indexes": [{ indexes: ["a", "ab"] }],
  "with homes chosen by hash": [{ indexes: ["a"], peers: { placement: HASHED } }],
  "entering at a random node": [{}, { entry: "random" }],
  "verified": [{ indexes: ["a"] }, { verify: true }],
};

for (const [name, setup] of Object.entries(SETUPS)) {
  Deno.test(`mixed queries on Unicode names equal a brute-force filter, ${name}`, async () => {
    let found = 0;
    const asked = queries(text(0, 2), condition, fc.constantFrom(1, 3, 10, 1000), 25);
    const property = fc.asyncProperty(registrations, asked, async (records, queries) => {
      found += await compareWithModel(records, [...queries, { name: records[0].name, limit: 1 }], ...setup);
    });
    await fc.assert(property, { seed: 5, numRuns: 15, endOnFailure: true });
    assert.ok(found > 500, `the queries matched only ${found} records`);
  });
}

for (
  const [name, options] of Object.entries(SETUPS).slice(0, 3).map(([name, [options]]) => [name, options])
) {
  Deno.test(`count, orderBy and contains equal brute force, ${name}`, async () => {
    let found = 0;
    const more = fc.record({
      contains: maybe(text(0, 1)),
      orderBy: fc.constantFrom(undefined, "a", "-a", "c", "-ab"),
      view: fc.boolean(),
      by: attribute,
    });
    const asked = queries(text(0, 1), condition, fc.constantFrom(1, 3, 10, 1000), 25);
    const property = fc.asyncProperty(
      registrations,
      asked,
      fc.array(more, { minLength: 25, maxLength: 25 }),
      async (records, queries, more) => {
        const sim = await spreadOverlay(3, records, options);
        const owned = records.map((record, i) => ({ ...record, owner: sim.peers[i % 3].id }));
        for (const [i, { by, ...rest }] of more.entries()) {
          const [peer, query] = [sim.peers[i % 3], { ...queries[i], ...rest }];
          found += await checkPages((page) => sim.time.finish(peer.find(page)), owned, query);
          await checkCount((query) => sim.time.finish(peer.count(query)), owned, query, by);
        }
        assert.deepEqual(sim.errors, []);
      },
    );
    await fc.assert(property, { seed: 6, numRuns: 10, endOnFailure: true });
    assert.ok(found > 500, `the queries matched only ${found} records`);
  });
}

Deno.test("mixed queries on IANA's service names equal a brute-force filter, with and without indexes", async () => {
  const records = (await serviceNames()).filter((_, i) => i % 8 < 2).map((record, i) => ({
    ...record,
    id: `r${i}`,
  }));
  const bound = fc.tuple(fc.constantFrom(...records), fc.nat(3)).map(([{ name }, length]) =>
    name.slice(0, length)
  );
  const condition = fc.oneof(
    fc.tuple(fc.constant("port"), operator, fc.nat(10_000).map(String)),
    fc.tuple(fc.constant("protocol"), operator, fc.constantFrom("tcp", "udp", "t*")),
  );
  const [asked] = await fc.sample(queries(bound, condition, fc.constantFrom(50, 1000), 40), {
    seed: 5,
    numRuns: 1,
  });
  for (const indexes of [[], ["port"]]) assert.ok(await compareWithModel(records, asked, { indexes }) > 2000);
});

Deno.test("a page of ten visits few nodes, and a wide query sends one message to each peer", async () => {
  const names = someNames(2000);
  const sim = await spreadOverlay(4, names);
  const explain = async (query) =>
    (await sim.time.finish(sim.peers[0].find({ ...query, explain: true }))).explain;
  for (const prefix of new Set(names.flatMap((name) => ["", name.slice(0, 1), name.slice(0, 3)]))) {
    assert.ok((await explain({ prefix, limit: 10 })).nodes < 60, prefix);
  }
  const { nodes, steps } = await explain({ limit: 10_000 });
  assert.deepEqual(steps.map(({ peer }) => peer).sort(), sim.peers.map(({ id }) => id).sort());
  assert.equal(nodes, sim.nodes().length);
});

Deno.test("an index narrows a search to a matching subtree, and is hidden from names", async () => {
  const records = someNames(400).map((name, i) => ({
    name,
    attrs: { os: i % 40 ? "bsd" : "linux", cores: i % 16 },
  }));
  const sim = await spreadOverlay(3, records, { indexes: ["os", "cores"] });
  const find = (query) => sim.time.finish(sim.peers[0].find({ ...query, explain: true }));
  const { explain, records: found } = await find({ where: ["cores>=8", "os=linux"] });
  assert.deepEqual([explain.index, found.length], ["os", 5]);
  assert.ok(explain.nodes < 10);
  assert.equal((await find({})).records.length, 400);
});

Deno.test("peers keep their indexes when signaling forgets them, and take up a new one", async () => {
  const indexes = ["os"];
  const attrs = { os: "linux", rack: 7 };
  const sim = await spreadOverlay(2, [{ name: "old", attrs }, "plain"], { indexes });
  sim.stopSignaling();
  indexes.splice(0, 1, "rack");
  sim.startSignaling();
  await sim.runPeriods(30);
  const newcomer = await sim.time.finish(sim.start(sim.addSite()));
  await sim.time.finish(newcomer.register({ name: "new", attrs }));
  await sim.runPeriods(5);
  for (const attribute of ["os", "rack"]) {
    const { records, explain } = await sim.time.finish(newcomer.find({ where: [attribute], explain: true }));
    assert.deepEqual([explain.index, records.map(({ name }) => name)], [attribute, ["new", "old"]]);
  }
});

Deno.test("completion gives each name once, in order", async () => {
  const names = someNames(200);
  const sim = await spreadOverlay(3, [...names, ...names]);
  for (const [prefix, limit] of [["", 1000], ["A", 7], ["nothing", 5]]) {
    const expected = names.filter((name) => name.startsWith(fold(prefix))).sort(order).slice(0, limit);
    assert.deepEqual(await sim.time.finish(sim.peers[1].complete(prefix, { limit })), {
      names: expected,
      complete: true,
    });
  }
});

Deno.test("a malformed condition gets an error that shows the right form", async () => {
  const sim = await spreadOverlay(1, ["a"]);
  for (
    const condition of ["", "=linux", "os=", "os==linux", "cores=>8", "os!", "os<>x", 8, null, "a=\ud800"]
  ) {
    await assert.rejects(sim.peers[0].find({ where: [condition] }), {
      code: "bad_input",
      message: /KEY OP VALUE.*cores>=8/,
    });
  }
});
