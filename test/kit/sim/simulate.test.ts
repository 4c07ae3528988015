import assert from "node:assert/strict";
import { assign, createMachine, defineProtocol, range, simulateProtocol } from "coppice/protocol";
import ring from "../../../src/kit/protocols/dijkstra-ring.ts";

/** Each process counts down from 5 or less, one in each step. */
const countdown = (changes) =>
  defineProtocol({
    name: "countdown",
    topology: "ring",
    variables: () => ({ x: range(6) }),
    machine: createMachine({
      on: { STEP: { actions: assign({ x: ({ context }) => Math.max(0, context.x - 1) }) } },
    }),
    legitimate: ({ processes }) => processes.every(({ x }) => x === 0),
    ...changes,
  });

Deno.test("a round lasts until the slowest process has moved, and runs are held against their own bound", () => {
  const highest = ({ processes }) => Math.max(...processes.map(({ x }) => x));
  const within = (slack) =>
    countdown({ bound: (start) => ({ formula: "x", rounds: highest(start) + slack }) });
  const exceeded = (slack, scheduler) =>
    simulateProtocol(within(slack), { runs: 30, scheduler }).bound.exceeded;
  assert.deepEqual([exceeded(0, "synchronous"), exceeded(-1, "synchronous")], [0, 30]);
  assert.deepEqual([exceeded(0, "central"), exceeded(0, "distributed")], [0, 0]);
});

Deno.test("a run that fails says how, and its seed repeats it", () => {
  const failures = (changes, options) =>
    simulateProtocol(countdown(changes), { runs: 2, seed: 5, ...options }).failures;
  assert.deepEqual(
    failures({ legitimate: () => false }),
    [5, 6].map((seed) => ({ seed, failure: "dead end" })),
  );
  assert.deepEqual(
    failures({ safe: ({ processes }) => processes.some(({ x }) => x > 0) })[0].failure,
    "unsafe",
  );
  assert.deepEqual(failures({}, { maxRounds: 1, scheduler: "synchronous" })[0].failure, "gave up");

  const options = { size: 4, set: { k: 2 }, scheduler: "synchronous", maxRounds: 50 };
  const { stabilized, failures: [first] } = simulateProtocol(ring, options);
  assert.ok(stabilized > 0 && stabilized < 100);
  assert.deepEqual(simulateProtocol(ring, { ...options, runs: 1, seed: first.seed }).failures, [first]);
});

Deno.test("a system that passes through legitimate states has not stabilized", () => {
  const machine = createMachine({
    on: { STEP: { actions: assign({ x: ({ context }) => (context.x + 1) % 6 }) } },
  });
  const wheel = countdown({
    machine,
    scheduler: "synchronous",
    legitimate: ({ processes }) => processes[0].x > 0,
  });
  const { stabilized, rounds } = simulateProtocol(wheel, { runs: 5, maxRounds: 50 });
  assert.deepEqual([stabilized, rounds], [0, { median: null, max: null }]);
});
