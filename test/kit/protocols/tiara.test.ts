import assert from "node:assert/strict";
import { checkProtocol, simulateProtocol } from "coppice/protocol";
import tiara from "../../../src/kit/protocols/tiara.ts";

const without = (guard: string) => ({
  ...tiara,
  machine: tiara.machine.provide({ guards: { [guard]: () => false } }),
});

Deno.test("three processes build a skip list from every connected state", () => {
  const { holds, states, worstSteps } = checkProtocol(tiara);
  assert.deepEqual([holds, states, worstSteps], [true, 4050, 12]);
});

Deno.test("four sort themselves", () => {
  assert.equal(checkProtocol(tiara, { size: 4, set: { levels: 0 } }).holds, true);
});

for (const guard of ["hasHalfLink", "skipsTooFar", "isAmidThree", "canUpgrade", "canTrim", "canGrow"]) {
  Deno.test(`it does not hold without ${guard}`, () => {
    assert.equal(checkProtocol(without(guard)).holds, false);
  });
}

for (const guard of ["hasExtraLinks", "canBridge"]) {
  Deno.test(`some runs of ten fail without ${guard}`, () => {
    assert.ok(simulateProtocol(without(guard), { runs: 20, maxRounds: 50 }).stabilized < 20);
  });
}

Deno.test("searches take logarithmic hops", () => {
  const { stabilized, measures } = simulateProtocol(tiara, { size: 32, runs: 2 });
  assert.equal(stabilized, 2);
  assert.ok(measures.mostHops.max! <= 2 * Math.log2(32), JSON.stringify(measures));
});
