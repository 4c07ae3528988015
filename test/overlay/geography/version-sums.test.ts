import assert from "node:assert/strict";
import { VersionSums } from "../../../src/overlay/geography/version-sums.ts";

Deno.test("version sums show which places another table is behind on", () => {
  const [ours, theirs] = [new VersionSums(), new VersionSums()];
  const ids = Array.from({ length: 20 }, (_, i) => `p${i}`);
  for (const id of ids) for (const sums of [ours, theirs]) sums.raise(id, 255);
  assert.equal(ours.aheadOf(theirs.bytes, 0, 12), null);

  ours.raise("p3", 2);
  assert.deepEqual(ours.aheadOf(theirs.bytes, 500, 12), ["p3"]);
  assert.deepEqual(theirs.aheadOf(ours.bytes, 500, 12), []);
  for (const id of ids) ours.raise(id, 1);
  assert.equal(ours.aheadOf(theirs.bytes, 0, 12).length, 12);
});
