import assert from "node:assert/strict";
import { LINK_KINDS } from "../../src/transport/card.ts";
import { runProgram } from "../support/program.ts";

for (const kind of LINK_KINDS) {
  Deno.test(`a link by ${kind}`, async ({ step }) => {
    for (const { name, error } of await runProgram(new URL("link-suite.ts", import.meta.url), kind)) {
      await step(name, () => assert.ifError(error));
    }
  });
}
