import assert from "node:assert/strict";
import { assign, checkProtocol, simulateProtocol } from "coppice/protocol";
import corona from "../../../src/kit/protocols/corona.ts";

const withRules = (rules: object) => ({ ...corona, machine: corona.machine.provide(rules) });
const nothing = assign({});

Deno.test("three processes sort themselves from every weakly connected state", () => {
  assert.equal(checkProtocol(corona, { set: { levels: 0, garbage: 3 } }).holds, true);
});

Deno.test("two build an upper level, whatever is in flight", () => {
  assert.equal(checkProtocol(corona, { size: 2, set: { garbage: 5 } }).holds, true);
});

Deno.test("it does not hold if an id from beyond the neighbour is dropped", () => {
  const { holds } = checkProtocol(withRules({ actions: { forward: nothing } }), { set: { levels: 0 } });
  assert.equal(holds, false);
});

Deno.test("it does not hold if a stranger's status is dropped, since that may be the only link", () => {
  const broken = withRules({ actions: { handDown: nothing } });
  assert.equal(checkProtocol(broken, { size: 2, set: { garbage: 1 } }).holds, false);
});

for (const guard of ["bothUp", "threeDown"]) {
  Deno.test(`no skip list forms without ${guard}`, () => {
    const broken = withRules({ guards: { [guard]: () => false } });
    assert.equal(simulateProtocol(broken, { size: 30, runs: 1, maxRounds: 80 }).stabilized, 0);
  });
}

Deno.test("searches take logarithmic hops", () => {
  for (const size of [16, 128]) {
    const { stabilized, measures } = simulateProtocol(corona, { size, runs: 2 });
    assert.equal(stabilized, 2);
    assert.ok(measures.mostHops.max! <= 3 * Math.log2(size), JSON.stringify(measures));
  }
});
