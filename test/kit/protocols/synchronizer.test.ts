import assert from "node:assert/strict";
import { assign, checkProtocol, simulateProtocol } from "coppice/protocol";
import synchronizer from "../../../src/kit/protocols/synchronizer.ts";

Deno.test("it holds on every tree of four", () => {
  assert.equal(checkProtocol(synchronizer, { size: 4 }).holds, true);
});

Deno.test("it is unsafe if a process does not wait for its children, or does not copy the message", () => {
  for (
    const change of [{ guards: { childrenHaveRead: () => true } }, { actions: { readParent: assign({}) } }]
  ) {
    const { counterExample } = checkProtocol({
      ...synchronizer,
      machine: synchronizer.machine.provide(change),
    });
    assert.equal(counterExample.violation, "safety");
  }
});

Deno.test("m messages take at most 2h + 2m - 1 rounds, and two more rounds each", () => {
  const simulate = (m, scheduler) =>
    simulateProtocol(synchronizer, { size: 20, runs: 15, set: { m }, scheduler });
  for (const scheduler of ["central", "distributed", "synchronous"]) {
    const { stabilized, bound } = simulate(5, scheduler);
    assert.deepEqual([stabilized, bound.exceeded], [15, 0]);
  }
  assert.equal(simulate(25, "synchronous").rounds.max - simulate(5, "synchronous").rounds.max, 40);
});
