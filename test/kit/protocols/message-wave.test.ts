import assert from "node:assert/strict";
import { checkProtocol, simulateProtocol } from "coppice/protocol";
import messageWave from "../../../src/kit/protocols/message-wave.ts";

Deno.test("on one link, every requested wave is right from any state", () => {
  const { holds, states } = checkProtocol(messageWave);
  assert.deepEqual([holds, states], [true, 118_760]);
});

Deno.test("with one flag fewer, garbage can fake a whole wave", () => {
  const { counterExample } = checkProtocol(messageWave, { set: { last: 3 } });
  assert.deepEqual([counterExample.violation, counterExample.start.inFlight.length], ["safety", 2]);
});

Deno.test("waves to 19 others are right, also with channels of three and flags to match", () => {
  for (const set of [{}, { capacity: 3, last: 8 }]) {
    assert.equal(simulateProtocol(messageWave, { size: 20, runs: 10, set }).stabilized, 10);
  }
});
