import assert from "node:assert/strict";
import { checkProtocol, simulateProtocol } from "coppice/protocol";
import snapToken from "../../../src/kit/protocols/snap-token/protocol.ts";

const withGuards = (guards: object) => ({ ...snapToken, machine: snapToken.machine.provide({ guards }) });

Deno.test("the first wave is right from every state of two processes, and after any fault among three", () => {
  const { holds, states } = checkProtocol(snapToken, { size: 2 });
  assert.deepEqual([holds, states], [true, 2636]);
  assert.equal(checkProtocol(snapToken, { set: { faults: 1 } }).holds, true);
});

Deno.test("the bare token is right from a clean start, and misses a process after one fault", () => {
  assert.equal(checkProtocol(snapToken, { size: 4, set: { reset: false, faults: 0 } }).holds, true);
  const { counterExample } = checkProtocol(snapToken, { set: { reset: false, faults: 1 } });
  assert.equal(counterExample?.violation, "safety");
});

for (const guard of ["isInFalseTree", "tokenIsAstray", "canAnswer"]) {
  Deno.test(`it does not hold without ${guard}`, () => {
    assert.equal(checkProtocol(withGuards({ [guard]: () => false }), { size: 2 }).holds, false);
  });
}

Deno.test("a wave goes wrong if a process feeds back before the root has answered", () => {
  const canFeedBack = ({ context, event: { self, neighbours } }) =>
    context.phase === "broadcast" &&
    neighbours.every(({ phase, parent }) => parent === self.id ? phase === "feedback" : phase !== "clean");
  const { failures } = simulateProtocol(withGuards({ canFeedBack }), { size: 5, runs: 1000, maxRounds: 200 });
  assert.ok(failures.some(({ failure }) => failure === "unsafe"));
});

Deno.test("on graphs of 30, the first wave is right and ends in linear time", () => {
  const { stabilized, rounds } = simulateProtocol(snapToken, { size: 30, runs: 20 });
  assert.equal(stabilized, 20);
  assert.ok(rounds.max! <= 15 * 30, `${rounds.max} rounds`);
});
