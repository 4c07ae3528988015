import assert from "node:assert/strict";
import * as v from "valibot";
import { checkedHash } from "../../src/base/checked-hash.ts";
import { hashText } from "../../src/base/digest.ts";

Deno.test("an entry is checked and hashed once, which leaves no trace on it or on a copy", () => {
  let hashed = 0;
  const hashOf = (entry) => checkedHash(v.object({ id: v.string() }), ({ id }) => (hashed++, id), entry);
  const entry = { id: "a" };
  assert.deepEqual([hashOf(entry), hashOf(entry), hashed], [hashText("a"), hashText("a"), 1]);
  assert.deepEqual(Reflect.ownKeys(entry), ["id"]);
  assert.equal(hashOf({ ...entry, id: "b" }), hashText("b"));
  assert.equal(hashOf({ ...entry, id: 5 }), null);
});
