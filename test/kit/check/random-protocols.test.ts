import assert from "node:assert/strict";
import {
  assign,
  checkProtocol,
  createMachine,
  defineProtocol,
  enqueueActions,
  range,
  send,
} from "coppice/protocol";
import { below, pick, seededRandom } from "../../../src/base/random.ts";
import { naiveCheck, outcomeOf } from "../naive.ts";

const tuples = (lists) =>
  lists.reduce((all, list) => all.flatMap((head) => list.map((item) => [...head, item])), [[]]);
const upTo = (end) => [...Array(end).keys()];

/** A random function: the same arguments always give the same result. */
function table(draw) {
  const results = new Map();
  return (...given) =>
    results.get(String(given)) ?? results.set(String(given), draw(...given)).get(String(given));
}

/** Rules that mostly go down, since purely random ones would hardly ever converge. */
function readingPair(random) {
  const [size, values] = [3 + below(random, 2), 2 + below(random, 2)];
  const scheduler = pick(random, ["central", "distributed", "synchronous"]);
  const noise = pick(random, [0.02, 0.1, 0.3]);
  const rule = table((_id, x) => random() < noise ? below(random, values) : Math.max(0, x - 1));
  const isGood = table((...xs) => xs.every((x) => x === 0) || random() < noise / 10);
  const protocol = defineProtocol({
    name: "random",
    topology: "ring",
    scheduler,
    variables: () => ({ x: range(values) }),
    machine: createMachine({
      on: {
        STEP: {
          actions: assign({
            x: ({ context, event }) => rule(event.self.id, context.x, event.left.x, event.right.x),
          }),
        },
      },
    }),
    legitimate: ({ processes }) => isGood(...processes.map(({ x }) => x)),
  });
  const system = {
    starts: tuples(Array(size).fill(upTo(values))).map((xs) => JSON.stringify(xs)),
    isLegitimate: (state) => isGood(...JSON.parse(state)),
    movesOf(state) {
      const xs = JSON.parse(state);
      const next = xs.map((x, id) => rule(id, x, xs.at(id - 1), xs[(id + 1) % size]));
      const enabled = upTo(size).filter((id) => next[id] !== xs[id]);
      const wanted = { central: 1, synchronous: enabled.length }[scheduler];
      return tuples(enabled.map((id) => [[], [id]])).map((set) => set.flat())
        .filter((set) => set.length > 0 && set.length === (wanted ?? set.length))
        .map((set) => ({
          actions: set.map(String),
          next: JSON.stringify(xs.map((x, id) => set.includes(id) ? next[id] : x)),
        }));
    },
  };
  return { protocol, size, system };
}

function messagingPair(random) {
  const channels = {
    capacity: 1 + below(random, 2),
    reorders: random() < 0.5,
    loses: random() < 0.5,
    duplicates: random() < 0.3,
  };
  const noise = pick(random, [0.05, 0.2]);
  const rule = table((_id, x, bit) => ({
    x: random() < noise ? below(random, 2) : bit === null ? x : 0,
    sends: random() < noise ? pick(random, [null, 0, 1]) : bit === null ? 0 : null,
  }));
  const react = enqueueActions(({ context, event, enqueue }) => {
    const { x, sends } = rule(event.self.id, context.x, event.bit ?? null);
    enqueue.assign({ x });
    if (sends !== null) enqueue.emit(send(1 - event.self.id, { type: "BIT", bit: sends }));
  });
  const protocol = defineProtocol({
    name: "random",
    topology: "complete",
    variables: () => ({ x: [0, 1] }),
    machine: createMachine({ on: { TICK: { actions: react }, BIT: { actions: react } } }),
    messages: () => ({ BIT: { bit: [0, 1] } }),
    channels: () => channels,
    legitimate: ({ processes, inFlight }) =>
      processes.every(({ x }) => x === 0) && inFlight.every(({ message }) => message.bit === 0),
  });

  const tidy = (bits) => channels.reorders ? [...new Set(bits)].sort() : bits;
  const contents = upTo(channels.capacity + 1).flatMap((length) => tuples(Array(length).fill([0, 1]))).map(
    tidy,
  );
  const after = ([xs, inboxes], id, bit) => {
    const { x, sends } = rule(id, xs[id], bit);
    const theirs = inboxes[1 - id];
    const fits = sends !== null && theirs.length < channels.capacity;
    return JSON.stringify([xs.with(id, x), inboxes.with(1 - id, fits ? tidy([...theirs, sends]) : theirs)]);
  };
  const system = {
    starts: tuples([tuples([[0, 1], [0, 1]]), tuples([contents, contents])]).map((state) =>
      JSON.stringify(state)
    ),
    isLegitimate: (state) => !state.includes("1"),
    movesOf(state) {
      const [xs, inboxes] = JSON.parse(state);
      return [0, 1].flatMap((id) => {
        const tick = rule(id, xs[id], null);
        const moves = tick.x === xs[id] && tick.sends === null
          ? []
          : [{ actions: [`tick ${id}`], next: after([xs, inboxes], id, null) }];
        inboxes[id].slice(0, channels.reorders ? 2 : 1).forEach((bit, place) => {
          const taken = [xs, inboxes.with(id, inboxes[id].toSpliced(place, 1))];
          moves.push({ actions: [`deliver ${id} ${bit}`], next: after(taken, id, bit) });
          if (channels.duplicates) moves.push({ actions: [], next: after([xs, inboxes], id, bit) });
          if (channels.loses) moves.push({ actions: [], next: JSON.stringify(taken) });
        });
        return moves;
      });
    },
  };
  return { protocol, size: 2, system };
}

const KINDS = {
  "read their neighbours": [readingPair, ["closure", "cycle", "dead end", "holds", "holds if fair"]],
  // These tick for ever, so none has a worst case.
  "pass messages": [messagingPair, ["closure", "cycle", "dead end", "holds if fair"]],
};

for (const [kind, [pairOf, outcomes]] of Object.entries(KINDS)) {
  Deno.test(`it agrees with a naive search on 600 random protocols whose processes ${kind}`, () => {
    const seen = new Set();
    for (let seed = 0; seed < 600; seed++) {
      const { protocol, size, system } = pairOf(seededRandom(seed));
      const [expected, found] = [naiveCheck(system), checkProtocol(protocol, { size })];
      const violation = found.counterExample?.violation;
      assert.deepEqual(
        [found.holds, found.worstSteps],
        [expected.holds, expected.worstSteps],
        `seed ${seed}`,
      );
      assert.ok(
        violation ? expected.violations[violation] : found.states === expected.states,
        `seed ${seed}`,
      );
      assert.ok(found.states <= expected.states);
      seen.add(outcomeOf(found, violation));
    }
    assert.deepEqual([...seen].sort(), outcomes);
  });
}
