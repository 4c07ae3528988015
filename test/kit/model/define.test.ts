import assert from "node:assert/strict";
import {
  assign,
  checkProtocol,
  createMachine,
  defineProtocol,
  emit,
  fields,
  listOf,
  mapOf,
  oneOf,
  raise,
  range,
  send,
  setOf,
  simulateProtocol,
} from "coppice/protocol";
import { seededRandom } from "../../../src/base/random.ts";

const onStep = (actions, more) => ({ machine: createMachine({ on: { STEP: { actions } }, ...more }) });
const withStates = (states) => onStep(assign({ x: 0 }), { initial: "a", states });
const sound = {
  name: "mine",
  topology: "ring",
  variables: () => ({ x: range(2) }),
  ...onStep(assign({ x: 0 })),
  legitimate: ({ processes }) => processes.every(({ x }) => x === 0),
};
const messaging = (actions, more) => ({
  machine: createMachine({ on: { TICK: { actions }, PING: {} } }),
  messages: () => ({ PING: {} }),
  channels: () => ({}),
  ...more,
});

Deno.test("the definition that these spoil is sound", () => {
  assert.equal(checkProtocol(defineProtocol(sound)).holds, true);
  assert.equal(simulateProtocol(defineProtocol(sound)).stabilized, 100);
});

const MISTAKES = [
  [{ name: "My Ring" }, /"name" must be lower-case/],
  [{ legitimate: undefined, legit: () => true }, /"legit" is not a field/],
  [{ legitimate: undefined }, /"legitimate" is missing/],
  [{ topology: "torus" }, /"topology" must be "ring", /],
  [{ variables: { x: [0, 1] } }, /"variables" must be a function/],
  [{ machine: { on: {} } }, /"machine" must be an XState machine/],
  [{ scheduler: "lazy" }, /"scheduler" must be one of/],
  [{ history: { start: () => 0 } }, /"history.after" is missing/],
  [{ channels: () => ({}) }, /"channels" needs "messages"/],
  [{ machine: messaging(assign({})).machine }, /takes TICK, but a process without "channels" gets STEP/],
  [{ machine: createMachine({ on: { GO: { actions: assign({}) } } }) }, /no transition on STEP/],
  [withStates({ a: { after: { 10: "a" } } }), /\.a" has "after", but a process has no clock/],
  [withStates({ a: { invoke: { src: "fetch" } } }), /has "invoke"/],
  [withStates({ a: {}, b: { type: "final" } }), /\.b" is final/],

  [{ variables: () => {} }, /in "variables": it must return an object/],
  [{ variables: () => ({ x: 2 }) }, /the values of "x" must be an array/],
  [
    { variables: () => ({ x: [new Set()] }) },
    /the values of "x" must be an array of values that JSON can hold/,
  ],
  [{ variables: () => ({ x: [] }) }, /"x" has no values/],
  [{ variables: (_, { k }) => ({ x: range(k) }) }, /a range must be a whole number, not "undefined"/],
  [{ variables: () => ({ state: [0] }) }, /a variable cannot be called "state"/],
  [
    { legitimate: ({ processes }) => processes.length },
    /in "legitimate": it must return true or false, not \d/,
  ],
  [{ legitimate: ({ nodes }) => nodes.length > 0 }, /in "legitimate": .*reading 'length'/],
  [
    { history: { start: () => new Map(), after: () => 0 } },
    /in "history.start": it must return a value that JSON/,
  ],
  [{ assumes: () => false }, /"assumes"/],
  [
    { topology: { description: "odd", every: () => [[[0, 99]]], draw: () => [[0, 99]] } },
    /the edge \[0,99\] does not join/,
  ],
  [{ topology: { links: () => [-1] } }, /in "links": -1 is no process's id/],
  [{ faults: { from: () => ({ x: 7 }), most: () => 1 } }, /in "faults": p0 cannot be x=7/],

  [{ faults: { from: () => ({ x: 0 }), most: ({ k }) => k } }, /what "most" gives must be a whole number/],
  [messaging(assign({}), { messages: () => ({ PNIG: {} }) }), /the machine has no transition on "PNIG"/],

  [onStep(assign({ x: 2 })), /at p0 \(x=\d\) on STEP: it set "x" to 2, which is not among its values/],
  [onStep(assign({ y: 0 })), /it set "y", which "variables" does not list/],
  [onStep("copy"), /the action "copy" is not defined/],
  [onStep(function log() {}), /the action "log" is not one that a rule can take/],
  [onStep(assign(({ context }) => (context.x = 0, context))), /read only property 'x'/],
  [onStep(raise(({ event }) => event)), /it loops through/],
  [withStates({ a: { always: "b" }, b: { always: "a" } }), /it loops through/],
  [
    { machine: createMachine({ on: { STEP: { guard: "ready", actions: assign({}) } } }) },
    /Guard 'ready' is not implemented/,
  ],
  [messaging(emit(send(99, { type: "PING" }))), /it sent to 99, which is not a neighbour/],
  [
    messaging(emit(({ event }) => send(event.self.right, { type: "PONG" }))),
    /it sent {type:"PONG"}, which is not among/,
  ],
  [messaging(assign({}), { channels: () => ({ capacity: 0 }) }), /in "channels": .*capacity/],
  [messaging(assign({}), { messages: () => ({ PING: { from: [0] } }) }), /field cannot be called "from"/],
];

Deno.test("each mistake in a definition is named, by the checker and by the simulator", () => {
  for (const [change, message] of MISTAKES) {
    for (const use of [checkProtocol, simulateProtocol]) {
      assert.throws(
        () => use(defineProtocol({ ...sound, ...change })),
        { code: "bad_input", message },
        String(message),
      );
    }
  }
  assert.throws(() => defineProtocol(undefined), /a protocol: its definition must be an object/);
});

Deno.test("so is each mistake in its settings", () => {
  const protocol = defineProtocol({
    ...sound,
    parameters: () => ({ k: 1, fast: false }),
    leastSize: ({ k }) => 4 * k,
  });
  const check = (options) => () => checkProtocol(protocol, options);
  assert.throws(check({ set: { n: 1 } }), /mine has no parameter "n"; it has k, fast/);
  assert.throws(check({ set: { k: "" } }), /the parameter k must be a number/);
  assert.throws(check({ set: { fast: "yes" } }), /the parameter fast must be true or false/);
  assert.throws(check({ size: 3 }), /mine needs at least 4 processes, not 3/);
  assert.throws(check({ size: 1e6 }), { code: "limit_exceeded" });
  assert.equal(check({ set: { k: "2", fast: "TRUE" } })().states, 2 ** 8);
});

Deno.test("a size that is past the budget is refused at once, on every topology", () => {
  for (const topology of ["ring", "tree", "graph", "complete"]) {
    const { holds, states, exhausted } = checkProtocol(defineProtocol({ ...sound, topology }), { size: 60 });
    assert.deepEqual([holds, states, exhausted], [null, 0, "states"]);
  }
  assert.throws(() => simulateProtocol({ ...sound, topology: "complete" }, { size: 10_000 }), /2000 at most/);
});

Deno.test("a few faults start from the machine's initial state, with empty channels, and say so", () => {
  const machine = createMachine({ initial: "well", states: { broken: {}, well: {} }, on: { PING: {} } });
  const faults = { from: () => ({ x: 0 }), most: () => 0 };
  const legitimate = ({ processes }) => processes.every(({ state }) => state === "well");
  const { holds, bounds } = checkProtocol(
    defineProtocol({ ...sound, ...messaging(), machine, faults, legitimate }),
  );
  assert.deepEqual([holds, /empty at the start/.test(bounds)], [true, true]);
});

Deno.test("a machine that tosses coins is refused", () => {
  const random = seededRandom(1);
  const tossing = { ...sound, ...onStep(assign({ x: ({ context }) => random() < 0.5 ? 0 : context.x })) };
  assert.throws(() => checkProtocol(tossing), /the same step gave two results/);
});

Deno.test("a channel that grows without end runs into the budget for memory", () => {
  const TICK = { guard: ({ event }) => event.self.isRoot, actions: emit(send(1, { type: "PING" })) };
  const flood = {
    ...messaging(),
    machine: createMachine({ on: { TICK, PING: {} } }),
    channels: () => ({ capacity: Infinity }),
  };
  const { exhausted, states } = checkProtocol(
    {
      ...sound,
      ...flood,
      variables: () => ({}),
      legitimate: () => true,
    },
    { size: 2 },
    { bytes: 5e6 },
  );
  assert.ok(exhausted === "memory" && states < 2000);
});

Deno.test("starts include every state of nested and parallel charts", () => {
  const two = { initial: "a", states: { a: {}, b: {} } };
  const chart = withStates({
    a: {},
    b: { type: "parallel", states: { left: two, right: two, idle: {} } },
    c: two,
  });
  assert.equal(
    checkProtocol(defineProtocol({ ...sound, ...chart }), { size: 2 }).states,
    (2 * (1 + 4 + 2)) ** 2,
  );
});

Deno.test("a domain's size, values, draws and test agree", () => {
  const random = seededRandom(1);
  const domains = [
    range(-1, 2),
    oneOf([null], range(2)),
    listOf(2, ["a", "b"]),
    setOf(range(3)),
    mapOf([3, 5], [0, 1]),
    fields({ a: setOf([1]), b: [true, true] }),
  ];
  for (const domain of domains) {
    const values = [...domain.values()];
    const spell = (list) => new Set(list.map((value) => JSON.stringify(value)));
    assert.deepEqual([values.length, spell(values).size], [domain.size, domain.size]);
    assert.ok(values.every(domain.has) && ![9, [2, 1], { 3: 0 }, undefined].some(domain.has));
    assert.deepEqual(spell(Array.from({ length: 500 }, () => domain.draw(random))), spell(values));
  }
});
