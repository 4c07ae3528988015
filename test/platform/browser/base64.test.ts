import assert from "node:assert/strict";
import * as fc from "fast-check";
import * as server from "../../../src/base/base64.ts";
import * as page from "../../../src/platform/browser/base64.ts";

const readBy = ({ fromBase64 }, text) => {
  try {
    return fromBase64(text);
  } catch {
    return null;
  }
};

Deno.test("a page writes and refuses the same base64 as a server", () => {
  assert.deepEqual(Object.keys(page), Object.keys(server));
  const texts = fc.string({ unit: fc.constantFrom(..."AAQgwB9-_+/= \né") });
  fc.assert(
    fc.property(fc.uint8Array(), texts, (bytes, text) => {
      assert.equal(page.toBase64(bytes), server.toBase64(bytes));
      assert.deepEqual(page.fromBase64(page.toBase64(bytes)), bytes);
      assert.deepEqual(readBy(page, text), readBy(server, text));
    }),
    { seed: 1, numRuns: 5000 },
  );
});
