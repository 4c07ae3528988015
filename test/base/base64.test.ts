import assert from "node:assert/strict";
import { fromBase64, toBase64 } from "../../src/base/base64.ts";

Deno.test("bytes have one spelling in base64", () => {
  assert.equal(toBase64(Uint8Array.of(0xfb, 0xff)), "-_8");
  assert.deepEqual(fromBase64("-_8"), Uint8Array.of(0xfb, 0xff));
  for (const other of ["+/8", "-_8=", "-_9", "-_ 8", "-_8\n"]) assert.throws(() => fromBase64(other), other);
});
