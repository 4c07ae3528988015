import assert from "node:assert/strict";
import { createOverlayKey } from "../../src/auth/overlay-key.ts";
import { LINK_KINDS } from "../../src/transport/card.ts";
import { runProgram } from "../support/program.ts";
import { badTokens } from "./forgeries.ts";
import { readTable } from "./roles.ts";

/** `app/x` and `etc/x` register those names. `steal` withdraws another owner's record. */
const RIGHTS = readTable(`
              read  write  write:app/  chaos  host  host+write:app/  host+write+chaos
    find      yes   -      -           -      yes   yes              yes
    complete  yes   -      -           -      yes   yes              yes
    watch     yes   -      -           -      yes   yes              yes
    peers     yes   -      -           -      yes   yes              yes
    nodes     yes   -      -           -      yes   yes              yes
    connect   yes   -      -           -      yes   yes              yes
    app/x     -     yes    yes         -      -     yes              yes
    etc/x     -     yes    -           -      -     -                yes
    steal     -     -      -           -      -     -                -
    repair    -     -      -           -      yes   yes              yes
    forget    -     -      -           -      yes   yes              yes
    members   -     -      -           -      yes   yes              yes
    tree      -     -      -           -      yes   yes              yes
    chaos     -     -      -           -      -     -                yes
`);

const HANDSHAKES = {
  valid: /^admitted$/,
  ...Object.fromEntries(
    Object.entries(badTokens(createOverlayKey(), () => {})).map(([name, [, refusal]]) => [name, refusal]),
  ),
  "a guest's, shown as a member's": /lacks the right "host"/,
  "another's pass": /the pass is peer \w+'s, not/,
  "another's pass and id": /the signature is not peer/,
  replayed: /the signature is not peer/,
  reflected: /this peer's own id/,
};

for (const link of LINK_KINDS) {
  Deno.test(`rights over a link by ${link}`, async ({ step }) => {
    const [{ rights, handshakes, errors, isIntact }] = await runProgram(
      new URL("rights-suite.ts", import.meta.url),
      link,
    );
    for (const [role, allowed] of Object.entries(RIGHTS)) {
      await step(role, () => assert.deepEqual(rights[role], { link, ...allowed }));
    }
    for (const [name, outcome] of Object.entries(HANDSHAKES)) {
      await step(`a handshake: ${name}`, () => assert.match(handshakes[name], outcome));
    }
    assert.deepEqual({ errors, isIntact }, { errors: [], isIntact: true });
  });
}
