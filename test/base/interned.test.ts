import assert from "node:assert/strict";
import * as v from "valibot";
import { interned } from "../../src/base/interned.ts";

const newSchema = () =>
  interned(v.object({ id: v.string(), version: v.number(), tags: v.array(v.string()) }));
const entry = (version) => ({ id: "a", version, tags: ["x"] });

Deno.test("equal entries are read as one, and versions of an entry share what they have in common", () => {
  const schema = newSchema();
  const [first, second, again] = v.parse(v.array(schema), [entry(1), entry(2), entry(1)]);
  assert.equal(again, first);
  assert.deepEqual(second, entry(2));
  assert.equal(second.tags, first.tags);
});

Deno.test("what only resembles a known entry is checked", () => {
  const schema = newSchema();
  const known = v.parse(schema, entry(1));
  for (const input of [null, 7, "a", [], { id: "a" }, entry("1"), { ...entry(1), tags: [1] }]) {
    assert.equal(v.is(schema, input), false, JSON.stringify(input));
  }
  assert.equal(v.parse(schema, { ...entry(1), fromLaterVersion: true }), known);
});
