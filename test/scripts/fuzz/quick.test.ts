import assert from "node:assert/strict";
import { runRound, TARGETS } from "../../../scripts/fuzz/run.ts";

/** Seed 1 is a keyed overlay, and seed 2 a keyless one. `deno task fuzz` goes on from there. */
for (const name of Object.keys(TARGETS)) {
  Deno.test(`fuzzing: ${name}`, async () => {
    for (const seed of name === "members" ? [2] : [1, 2]) assert.ok(await runRound(name, seed) >= 80);
  });
}
