import assert from "node:assert/strict";
import { Memo } from "../../src/base/memo.ts";

Deno.test("a memo keeps as many results as it was told to, and never more than twice that", () => {
  const isKept = (count, key) => {
    const memo = new Memo(10);
    for (let i = 0; i < count; i++) memo.get(`${i}`, () => true);
    return memo.get(`${key}`, () => false);
  };
  for (let count = 21; count < 45; count++) {
    assert.ok(isKept(count, count - 10));
    assert.ok(!isKept(count, count - 21));
  }
});
