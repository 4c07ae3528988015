import assert from "node:assert/strict";
import { contains, isBarren, isEmpty } from "../../src/base/ranges.ts";

Deno.test("a barren range holds no key, and no record's position", () => {
  const keys = ["", "a", "a ", "aa", "ab", "b"];
  const points = keys.flatMap((key) => [key, `${key}\0id`]);
  const bounds = keys.flatMap((key) => [key, `${key}\x01`, `${key}\x01p\x01`, `${key}\x01q\x01`]);
  const ranges = bounds.flatMap((from) => [...bounds, null].map((to) => ({ from, to })));
  const barren = ranges.filter((range) => !isEmpty(range) && isBarren(range));
  assert.equal(barren.length, 3 * keys.length);
  for (const range of barren) assert.deepEqual(points.filter((point) => contains(range, point)), []);
});
