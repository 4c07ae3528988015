import assert from "node:assert/strict";
import { below, seededRandom } from "../../../src/base/random.ts";
import { DEFAULT_BUDGET } from "../../../src/kit/check/check.ts";
import { search } from "../../../src/kit/search/search.ts";
import { isFair, naiveCheck, outcomeOf } from "../naive.ts";

const ACTIONS = [[], ["a"], ["b"], ["a", "b"], ["deliver x"], ["deliver y"]];
const NAMES = [...new Set(ACTIONS.flat())];

/** State 0 is legitimate, and so may be state 1. */
function randomSystem(random) {
  const size = 3 + below(random, 5);
  const legitimate = random() < 0.1 ? 2 : 1;
  const rows = Array.from(
    { length: size },
    (_, state) =>
      Array.from({ length: state === 0 ? 0 : random() < 0.02 ? 0 : 1 + below(random, 3) }, () => {
        const move = below(random, ACTIONS.length);
        return { move, actions: ACTIONS[move], next: random() < 0.3 ? 0 : below(random, size) };
      }),
  );
  const starts = [...rows.keys()].filter((state) => state === size - 1 || random() < 0.4);
  return { starts, isLegitimate: (state) => state < legitimate, movesOf: (state) => rows[state] };
}

function spaceOf({ starts, isLegitimate, movesOf }) {
  return {
    width: 1,
    starts: () => starts.map((state) => Uint32Array.of(state)),
    judge: ([state]) => isLegitimate(state) ? "legitimate" : "illegitimate",
    forEachMove: ([state], visit) =>
      movesOf(state).forEach(({ move, next }) => visit(move, Uint32Array.of(next))),
    actionsOf: (move) => ACTIONS[move].map((name) => NAMES.indexOf(name)),
    isStrong: (action) => NAMES[action].startsWith("deliver"),
  };
}

/** Whether the last of these moves closes a fair cycle of illegitimate states that begins at `from`. */
function loopsFairly(system, states, moves, from) {
  const round = states.slice(from, -1);
  return states[from] === states.at(-1) && !round.some(system.isLegitimate) &&
    isFair(round, moves.slice(from), system.movesOf);
}

function hasLasso(system, states, moves, steps) {
  return moves.some((_, from) => loopsFairly(system, states, moves, from)) ||
    (steps > 0 &&
      system.movesOf(states.at(-1)).some((move) =>
        hasLasso(system, [...states, move.next], [...moves, move], steps - 1)
      ));
}

Deno.test("it agrees with a naive search on random graphs, and no fair cycle is shorter than its own", () => {
  const seen = new Map();
  for (let seed = 0; seed < 3000; seed++) {
    const system = randomSystem(seededRandom(seed));
    const [{ trace, ...found }, expected] = [search(spaceOf(system), DEFAULT_BUDGET), naiveCheck(system)];
    const outcome = outcomeOf(found, trace?.violation);
    seen.set(outcome, (seen.get(outcome) ?? 0) + 1);
    assert.deepEqual([found.holds, found.worstSteps], [expected.holds, expected.worstSteps], `seed ${seed}`);
    assert.ok(
      trace ? expected.violations[trace.violation] : found.states === expected.states,
      `seed ${seed}`,
    );
    if (outcome !== "cycle") continue;

    const states = [trace.start[0], ...trace.steps.map(({ state }) => state[0])];
    const moves = trace.steps.map(({ move }, i) =>
      system.movesOf(states[i]).find((it) => it.move === move && it.next === states[i + 1])
    );
    assert.ok(
      system.starts.includes(states[0]) && loopsFairly(system, states, moves, trace.loopsFrom),
      `seed ${seed}`,
    );
    assert.ok(trace.isShortest);
    assert.ok(
      !system.starts.some((start) => hasLasso(system, [start], [], moves.length - 1)),
      `seed ${seed}`,
    );
  }
  assert.equal([...seen.values()].filter((times) => times >= 20).length, 5, Deno.inspect(seen));
});

Deno.test("past its budget it proves nothing, and counts only what it explored", () => {
  const expanded = new Set();
  const endless = spaceOf({
    starts: [0],
    isLegitimate: () => false,
    movesOf: (
      state,
    ) => (expanded.add(state), [1, 2].map((branch) => ({ move: 1, next: 2 * state + branch }))),
  });
  const limits = {
    states: { states: 5000 },
    memory: { bytes: 500_000 },
    time: { hasTime: (explored) => explored < 1000 },
  };
  for (const [exhausted, limit] of Object.entries(limits)) {
    expanded.clear();
    const finding = search(endless, { ...DEFAULT_BUDGET, ...limit });
    assert.deepEqual(finding, {
      holds: null,
      states: expanded.size,
      worstSteps: null,
      trace: null,
      exhausted,
    });
    assert.ok(expanded.size >= 1000);
  }
});

Deno.test("a way of 300,000 steps needs no stack", () => {
  const line = {
    starts: [300_000],
    isLegitimate: (state) => state === 0,
    movesOf: (state) => state ? [{ move: 1, next: state - 1 }] : [],
  };
  assert.equal(search(spaceOf(line), DEFAULT_BUDGET).worstSteps, 300_000);
});
