import assert from "node:assert/strict";
import { reportOf } from "../../../src/lab/scenarios/report.ts";
import { scenarioOf } from "./support.ts";

/** One symbol a period: `.` whole, `x` a faulty tree, `c` wrong copies, `a` whole without the victim. */
function judge(history, injections, limit = "3p") {
  const observationOf = (symbol) => ({
    observer: "o",
    periodMs: 1000,
    nodes: 10,
    faultyNodes: symbol === "x" ? 1 : 0,
    troubles:
      { x: [{ kind: "tree", text: "a flaw" }], c: [{ kind: "copies", text: "bad copies" }] }[symbol] ?? [],
    absent: [],
    members: (symbol === "a" ? ["o"] : ["o", "victim"]).map((id) => ({ id, name: id, messages: 0 })),
    left: [],
  });
  const none = { asked: 0, satisfied: 0, wrong: 0 };
  const { checks: [check], strikes } = reportOf({
    scenario: scenarioOf({ faults: { fault: "pause" }, expect: { "heals-within": limit } }),
    before: observationOf("."),
    willing: [],
    length: history.length,
    samples: [...history].map((symbol, at) => ({
      at,
      observation: observationOf(symbol),
      lookups: { home: none, random: none },
    })),
    injections: injections.map(([at, lasts = 0]) => ({
      fault: "pause",
      step: 0,
      at,
      answeredAt: at,
      lasts,
      targets: ["victim"],
      struck: 1,
    })),
    interrupted: null,
  });
  return {
    ...check,
    times: strikes.map(({ legitimateAfter, healedAfter }) => [legitimateAfter, healedAfter]),
  };
}

Deno.test("healing ends when everything is right, which may be after the tree is", () => {
  assert.deepEqual(judge(".xxc...", [[1]]).times, [[2, 3]]);
  assert.deepEqual([judge(".xxc...", [[1]]).passed, judge(".xxcc...", [[1]]).passed], [true, false]);
});

Deno.test("a moment of calm is not healing, and a later disturbance does not undo it", () => {
  assert.deepEqual(judge(".x.x...", [[1]]).times, [[3, 3]]);
  assert.deepEqual(judge(".x...x.", [[1]]).times, [[1, 1]]);
});

Deno.test("a lasting fault is timed from its end, until its victims are back", () => {
  assert.deepEqual(judge(".xaaaaa...", [[1, 4]]).times, [[2, 2]]);
  assert.match(judge(".xaaaaaaaa", [[1, 4]]).measured, /has not come back/);
});

Deno.test("a fault that the next overtakes fails only if its time had run out", () => {
  assert.equal(judge(".xxx...", [[1], [3]]).passed, true);
  assert.equal(judge(".xxxxxxx...", [[1], [7]]).passed, false);
});

Deno.test("a run that ends unhealed fails, however long it was allowed", () => {
  assert.equal(judge(".xx", [[1]], "100p").measured, "not healed 1 period after pause: a flaw");
  assert.equal(judge("....xxxxx", [[1, 6], [2]], "100p").passed, false);
});
