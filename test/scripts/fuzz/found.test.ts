/** Inputs that once did harm. */
import assert from "node:assert/strict";
import { World } from "../../../scripts/fuzz/world.ts";
import { decode, encode } from "../../../signaling/protocol.ts";
import { messengerOf } from "../../../src/lab/internals.ts";
import { checkQuery } from "../../../src/registry/model/query.ts";

const bytesOf = (...parts) => Uint8Array.from(parts.flat());
const uint32 = (n) => [n >>> 24, n >>> 16 & 255, n >>> 8 & 255, n & 255];
const repeated = (count, bytes) => Array(count).fill(bytes).flat();

Deno.test("msgpackr's bundled strings cannot decode one long string many times over", () => {
  const count = 50_000;
  const bundles = Array.from({ length: count }, (_, i) => [0xd6, 0x62, ...uint32(7 * (count - i) - 2), 0xc0]);
  const strings = [0xdb, ...uint32(500_000), ...Array(500_000).fill(97), 0xa0];
  assert.throws(() => decode(bytesOf(0xdd, uint32(count), bundles.flat(), strings)), /extension/);
});

Deno.test("msgpackr's other extensions make no code, errors or patterns", () => {
  const [record, error, pattern] = [[0x72, 0x40, 0x91, 0xa1, 97, 1], [0x65, 0, 0x90], [0x78, 0, 0x90]];
  for (const rest of [record, error, pattern]) assert.throws(() => decode(bytesOf(0xd4, rest)), /extension/);
});

Deno.test("a frame cannot be an object for each byte, or nested too deep to walk", () => {
  assert.throws(() => decode(bytesOf(0xdd, uint32(1e5), repeated(1e5, 0x80))), /too many lists and maps/);
  assert.throws(() => decode(bytesOf(repeated(201, 0x91), 1)), /limit of 200 deep/);
  assert.equal(decode(bytesOf(repeated(200, 0x91), 1)).flat(Infinity)[0], 1);
});

Deno.test("every width of every plain type still decodes", () => {
  const sizes = [0, 15, 16, 31, 32, 255, 256, 65_535, 65_536];
  const value = [
    ...sizes.flatMap((n) => [n, -n - 1, "é".repeat(n), Array(n).fill(1)]),
    ...sizes.map((n) => Object.fromEntries(Array.from({ length: n }, (_, i) => [`k${i}`, null]))),
    ...[2 ** 32, 0.1, 2n ** 60n, undefined, true, new Date(1e3), new Date(1e3 + 1), new Date(-1)],
  ];
  assert.deepEqual(decode(encode(value)), value);
  for (const n of sizes) assert.equal(decode(encode(new Uint8Array(n))).length, n);
});

Deno.test("a query's parts need not be printable, and its cursor is bounded", () => {
  const unprintable = { toString: 1 };
  for (const query of [{ where: [unprintable] }, { after: unprintable }, { after: "AAAA".repeat(1e5) }]) {
    assert.throws(() => checkQuery(query), { name: "CoppiceError" });
  }
});

Deno.test("an answer that comes after its guest has gone leaves no stream behind", async () => {
  const world = new World();
  const [host, guest] = [await world.join(), await world.joinAsGuest()];
  const { streams } = messengerOf(host);
  const late = Promise.withResolvers();
  host.core.find = () => late.promise;
  guest.find().catch(() => {});
  await world.time.run(100);
  world.crash(guest);
  await world.until(() => streams.size === 0);
  late.resolve({ records: [] });
  await world.until(() => streams.size === 1);
  await world.until(() => streams.size === 0);
});

Deno.test("the idle relay link of a guest that vanished does not stay for ever", async () => {
  const world = new World();
  const members = [await world.join(), await world.join()];
  const guest = await world.joinAsGuest({ transport: "relay" });
  const linked = () => members.filter(({ core }) => core.transport.links.to(guest.id)).length;
  await world.until(() => linked() === 2);
  world.crash(guest);
  await world.until(() => linked() === 0);
});
