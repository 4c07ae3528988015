import assert from "node:assert/strict";
import { checkProtocol, simulateProtocol } from "coppice/protocol";
import ring from "../../../src/kit/protocols/dijkstra-ring.ts";

for (const size of [4, 5, 6]) {
  Deno.test(`a ring of ${size} holds with ${size - 1} states, and goes round for ever with ${size - 2}`, () => {
    const { holds, states, worstSteps } = checkProtocol(ring, { size, set: { k: size - 1 } });
    assert.deepEqual([holds, states, worstSteps], [
      true,
      (size - 1) ** size,
      3 * size * (size - 1) / 2 - size - 1,
    ]);

    const { counterExample } = checkProtocol(ring, { size, set: { k: size - 2 } });
    assert.equal(counterExample.violation, "cycle");
    // Taken again on plain numbers: each move is allowed, each state has several tokens, and it ends where it began.
    const start = counterExample.start.processes.map(({ x }) => x);
    const xs = [...start];
    const hasToken = (id) => (xs[id] === xs.at(id - 1)) === (id === 0);
    for (const { turns: [id] } of counterExample.moves) {
      assert.ok(hasToken(id) && [...xs.keys()].filter(hasToken).length > 1);
      xs[id] = id === 0 ? (xs[0] + 1) % (size - 2) : xs[id - 1];
    }
    assert.deepEqual([xs, counterExample.moves.length], [start, size * (size - 2)]);
  });
}

Deno.test("where processes move at once, it needs as many states as processes", () => {
  const holdsWith = (k) => checkProtocol(ring, { size: 4, set: { k }, scheduler: "distributed" }).holds;
  assert.deepEqual([holdsWith(3), holdsWith(4)], [false, true]);
});

Deno.test("a ring of 40 stabilizes under each scheduler, within 2n - 3 rounds", () => {
  for (const scheduler of ["central", "distributed", "synchronous"]) {
    const { stabilized, rounds } = simulateProtocol(ring, { size: 40, runs: 10, scheduler });
    assert.equal(stabilized, 10);
    assert.ok(rounds.median > 0 && rounds.max <= 77);
  }
});
