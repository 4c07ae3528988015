import assert from "node:assert/strict";
import { checkTrie } from "../../../src/kit/trie/check.ts";

const AMPLE = { states: Infinity, bytes: 1e9, hasTime: () => true, watch: (batch) => batch() };
const check = (size, settings, budget = {}) => checkTrie({ size, settings }, { ...AMPLE, ...budget });
const startsIn = ({ bounds }) => Number(bounds[0].match(/\(([\d,]+) starts\)$/)[1].replaceAll(",", ""));

Deno.test("the rules hold from three nodes, and from two with a fault, a stray message or a second peer", () => {
  for (
    const [size, settings] of [
      [3, { labels: "a,ab" }],
      [2, { faults: "1" }],
      [1, { strays: "1" }],
      [2, { labels: "a", peers: "2" }],
      [2, { late: "2" }],
    ]
  ) {
    const report = check(size, settings);
    assert.deepEqual([report.holds, report.counterExample, report.exhausted], [true, null, null]);
    assert.ok(report.states > startsIn(report) && report.worstSteps > 0);
  }
});

Deno.test("the starts are as many as the bounds say", () => {
  // Three pairs of labels. Each node may have a record, the other as its parent, and the other as its child.
  assert.equal(startsIn(check(2, { labels: "a", edges: "any" })), 3 * 8 ** 2);
  // Only the lower may have a parent, and only the upper a child.
  assert.equal(startsIn(check(2, { labels: "a" })), 3 * 4 ** 2);
  // As parent or child: itself, or one of three dead addresses. Then a record, a state, a count, a proposal, the keeper.
  const faults = 2 * 4 + 1 + 3 + 3 + 1 + 2;
  assert.equal(startsIn(check(1, { labels: "a", faults: "1" })), 2 * 2 * (1 + faults));
  // Three labels can make six ranges, or none.
  assert.equal(startsIn(check(1, { peers: "2" })), 7 * 4 * 2 * 2);
});

Deno.test("without a rule that repairs, a cycle is found and told", () => {
  const { holds, counterExample, bounds } = check(3, { without: "handOver" });
  assert.deepEqual([holds, counterExample.violation, bounds[0]], [
    false,
    "cycle",
    "the action handOver does nothing",
  ]);
  assert.ok(counterExample.transcript.includes("From here on it repeats for ever:"));
  assert.match(counterExample.transcript.at(-1), /has a twin/);
});

Deno.test("without the heartbeat's answer, a settled tree comes apart", () => {
  const { counterExample } = check(2, { labels: "a", away: "a", without: "resetParentSilence" });
  assert.equal(counterExample.violation, "closure");
  assert.ok(counterExample.transcript.includes("The tree had settled, and has changed since."));
});

Deno.test("without a rule for writes, a record is lost", () => {
  const { counterExample } = check(2, { faults: "1", without: "hostLeaf" });
  assert.equal(counterExample.violation, "safety");
  assert.ok(counterExample.transcript.includes("A record has been lost."));
});

Deno.test("a misplaced record can go round until it is too deep, which counts if all are to be kept", () => {
  assert.deepEqual(check(2, { labels: "a,ab", faults: "2", keep: "all" }).counterExample.transcript, [
    "At the start:",
    "  @p.1 is root, children a@p.2, records #ab*",
    "  a@p.2 is leaving, parent @p.1",
    "Period 1:",
    "  @p.1 ticks, and sends PUT(#ab*) to a@p.2",
    "    it is now root, children a@p.2, waited 1",
    "  a@p.2 ticks",
    "    it is now leaving, parent @p.1, waited 1",
    "  a@p.2 gets PUT(#ab*) from @p.1, and sends PUT(#ab*) to @p.1",
    "  @p.1 gets PUT(#ab*) from a@p.2, and sends PUT(#ab*) to a@p.2",
    "  (the last 2 lines 611 times more)",
    "    PUT(#ab*) to a@p.2 is too deep, and is dropped",
    "At the end:",
    "  @p.1 is root, children a@p.2, waited 1",
    "  a@p.2 is leaving, parent @p.1, waited 1",
    "A record has been lost.",
    'The node "" has the wrong children.',
    'The node "a" should not exist.',
  ]);
});

Deno.test("past its budget it proves nothing, and says so", () => {
  for (
    const [exhausted, budget] of [
      ["states", { states: 2_000 }],
      ["memory", { bytes: 100_000 }],
      ["time", { hasTime: (explored) => explored < 2_000 }],
    ]
  ) {
    const report = check(3, {}, budget);
    assert.deepEqual([report.holds, report.worstSteps, report.exhausted], [null, null, exhausted]);
    assert.match(report.bounds[0], /\(not finished\)$/);
    assert.ok(report.states < 3_000);
  }
  assert.equal(check(3, { faults: "6" }).exhausted, "memory");
});

Deno.test("a wrong setting is refused, with the choices", () => {
  for (
    const [size, settings, message] of [
      [3, { k: "2" }, /labels, peers, away, edges, faults, strays, late, keep, without, not "k"/],
      [3, { without: "hasParent" }, /without must be one of dropBadParent, /],
      [3, { peers: "3" }, /peers must be one of 1, 2,/],
      [3, { peers: "1", away: "a" }, /peers must be one of 2,/],
      [3, { away: "b" }, /one of a, aa, ab,/],
      [3, { faults: "-1" }, /faults must be one of 0, 1/],
      [3, { labels: "a,,b" }, /words of a to z/],
      [3, { labels: "a,b,c,d,e,f,g,h" }, /at most 8/],
      [0, {}, /from 1 to 6/],
    ]
  ) assert.throws(() => check(size, settings), { code: "bad_input", message });
});
