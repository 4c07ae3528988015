import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { runInNewContext } from "node:vm";
import * as fc from "fast-check";
import { Simulation } from "../../../src/lab/sim/simulation.ts";
import { pair } from "../../support/channels.ts";

const text = fc.string({ unit: "binary", size: "medium" }).filter((text) => !text.startsWith("\ufeff"));
const key = fc.oneof(text, fc.constantFrom("constructor", "hasOwnProperty", "length", "0", "__proto_"));
const cycle = [];
cycle.push({ cycle }, cycle);
const nested = (depth) => depth === 0 ? 1 : [nested(depth - 1)];

const PLAIN = fc.oneof(
  text,
  fc.double().filter((number) => !Object.is(number, -0)),
  fc.integer(),
  fc.bigInt({ min: -(2n ** 63n), max: 2n ** 64n - 1n }),
  fc.date({ noInvalidDate: true }),
  fc.uint8Array(),
  fc.constantFrom(null, undefined, true, false, "\ufeffshort"),
);

const ODD = [
  new Blob(["hello"]),
  new Map([["a", 1]]),
  new Set([1]),
  new ArrayBuffer(4),
  new DataView(new ArrayBuffer(4)),
  ...[Float32Array, Float64Array, Int8Array, Uint8ClampedArray, Uint16Array, BigInt64Array].map((Kind) =>
    new Kind(2)
  ),
  new Error("failed"),
  /pattern/,
  new URL("http://127.0.0.1"),
  Promise.resolve(),
  new (class Point {
    x = 1;
  })(),
  new (class List extends Array {})(),
  new (class Moment extends Date {})(0),
  Object.create({ inherited: 1 }),
  Object("boxed"),
  () => {},
  Symbol("value"),
  { [Symbol("key")]: 1 },
  { toJSON: () => 1 },
  { constructor: Array },
  JSON.parse('{"__proto__": 1}'),
  Array(2),
  Object.assign([1], { named: 2 }),
  Object.assign(Array(1), { named: 2 }),
  2n ** 64n,
  "\ud83d",
  `${"long".repeat(30)}\udc00`,
  { "\ud83d": 1 },
  cycle,
  nested(201),
];

const within = (part) =>
  fc.oneof(fc.array(part, { maxLength: 4 }), fc.dictionary(key, part, { maxKeys: 4, noNullPrototype: true }));
const { plain } = fc.letrec((tie) => ({ plain: fc.oneof({ maxDepth: 3 }, PLAIN, within(tie("plain"))) }));

Deno.test("on a channel", async ({ step }) => {
  const sim = await Simulation.of(2, { seed: 1 });
  const [near, far] = await sim.time.finish(pair(...sim.peers));
  const arrivals = far[Symbol.asyncIterator]();
  const carry = async (message) =>
    (await sim.time.finish(near.send(message).then(() => arrivals.next()))).value;

  await step("plain data arrives as it was sent", async () => {
    const property = fc.asyncProperty(plain, async (message) => {
      assert.deepEqual(await carry(message), message);
    });
    await fc.assert(property, { seed: 1, numRuns: 500, examples: [[nested(200)]] });
  });

  await step("anything else is refused, wherever in a message it is", async () => {
    const odd = fc.nat(ODD.length - 1);
    const property = fc.asyncProperty(
      odd,
      plain,
      fc.array(key, { maxLength: 3 }),
      async (at, beside, path) => {
        const message = path.reduce((inner, key) => ({ [key]: [beside, inner] }), ODD[at]);
        await assert.rejects(carry(message), { code: "bad_input" });
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 300, examples: ODD.map((_, at) => [at, null, []]) });
    assert.equal(await carry("still open"), "still open");
  });

  await step(
    "a Buffer is bytes, and an object is plain without a prototype or from another realm",
    async () => {
      assert.deepEqual(await carry(Buffer.from([1, 2])), Uint8Array.of(1, 2));
      assert.deepEqual(await carry(Object.assign(Object.create(null), { a: 1 })), { a: 1 });
      assert.deepEqual(await carry(runInNewContext("({ a: [1] })")), { a: [1] });
      assert.ok(Number.isNaN((await carry(new Date(NaN))).getTime()));
    },
  );

  await step("a part may occur twice, but counts twice", async () => {
    const doubled = (times) => times === 0 ? 1 : Array(2).fill(doubled(times - 1));
    assert.deepEqual(await carry(doubled(2)), [[1, 1], [1, 1]]);
    await assert.rejects(carry(doubled(22)), { code: "limit_exceeded" });
  });
});
