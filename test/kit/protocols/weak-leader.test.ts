import assert from "node:assert/strict";
import { assign, checkProtocol, simulateProtocol } from "coppice/protocol";
import weakLeader from "../../../src/kit/protocols/weak-leader.ts";

Deno.test("it holds on every tree of three, under loss, duplication and reordering", () => {
  const { holds, states, bounds } = checkProtocol(weakLeader);
  assert.deepEqual([holds, states], [true, 98_304]);
  assert.match(bounds.join(), /in any order.*fair loss.*finite duplication/);
});

Deno.test("it does not hold if a process with no dissenter clears its pointer", () => {
  const repoint = assign(({ context, event }) => {
    const dissenters = event.self.neighbours.filter((id) => !context.pointedAtBy[id]);
    return { pointer: dissenters.length === 1 ? dissenters[0] : null };
  });
  const machine = weakLeader.machine.provide({ actions: { repoint } });
  assert.equal(checkProtocol({ ...weakLeader, machine }, { size: 2 }).holds, false);
});

Deno.test("trees of 30 elect one leader or two, and on reliable links within the paper's bound", () => {
  const faulty = simulateProtocol(weakLeader, { size: 30, runs: 10 });
  assert.deepEqual([faulty.stabilized, faulty.measures.leaders.max], [10, 2]);
  const reliable = simulateProtocol(weakLeader, { size: 30, runs: 10, set: { reliable: true } });
  assert.deepEqual([reliable.stabilized, reliable.bound.exceeded], [10, 0]);
});
