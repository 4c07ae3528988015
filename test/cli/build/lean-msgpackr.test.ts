import assert from "node:assert/strict";
import * as fc from "fast-check";
import * as whole from "../../../signaling/protocol.ts";
import { bundle } from "../../../src/cli/build/bundle.ts";
import { leanMsgpackr } from "../../../src/cli/build/lean-msgpackr.ts";

const outcomeOf = (work) => {
  try {
    return { value: work() };
  } catch ({ message }) {
    return { message };
  }
};

Deno.test("a page's msgpackr writes the same bytes, and reads the same values and errors", async () => {
  const built = await bundle({ entryPoints: ["signaling/protocol.ts"], plugins: [leanMsgpackr] });
  const lean = await import(`data:text/javascript;base64,${built.toBase64()}`);
  const values = fc.anything({
    stringUnit: "grapheme",
    withBigInt: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withNullPrototype: true,
  });
  const payloads = fc.record({ value: values, bytes: fc.uint8Array(), text: fc.string({ size: "large" }) });
  fc.assert(
    fc.property(payloads, fc.nat(), fc.nat(255), (payload, at, byte) => {
      const written = outcomeOf(() => new Uint8Array(whole.encode(payload)));
      assert.deepEqual(outcomeOf(() => new Uint8Array(lean.encode(payload))), written);
      if (!written.value) return;
      for (const frame of [written.value, written.value.with(at % written.value.length, byte)]) {
        assert.deepEqual(outcomeOf(() => lean.decode(frame)), outcomeOf(() => whole.decode(frame)));
      }
    }),
    { seed: 1, numRuns: 2000 },
  );
});
