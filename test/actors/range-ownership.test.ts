/** Transcripts. Each line is an event, then the state and the doubts that follow; `ash?` has been asked. */
import assert from "node:assert/strict";
import { initialTransition, transition } from "xstate";
import { rangeOwnership } from "../../actors/range-ownership.ts";

function eventOf(text) {
  const [type, ...words] = text.split(" ");
  const claim = Number(words[0]);
  if (type === "REBUILT") return { type, claim, members: words.slice(1) };
  return Number.isNaN(claim) ? { type, member: words[0] } : { type, claim };
}

function show({ value, context }) {
  return [value, ...[...context.doubts].map(([member, doubt]) => doubt === "asked" ? `${member}?` : member)]
    .join(" ");
}

function transcript(title, text, start = initialTransition(rangeOwnership)[0]) {
  Deno.test(title, () => {
    const expected = text.trim().split("\n").map((line) => line.split("→").map((half) => half.trim()));
    let state = start;
    const seen = expected.map(([event]) => {
      [state] = transition(rangeOwnership, state, eventOf(event));
      return [event, show(state)];
    });
    assert.deepEqual(seen, expected);
  });
}

const stateOf = (value, doubts = {}, claim = 0) =>
  rangeOwnership.resolveState({ value, context: { claim, doubts: new Map(Object.entries(doubts)) } });

transcript(
  "a range is released, rebuilt and synced before it is vouched for",
  `
  GAINED 1          → claiming
  RELEASED 1        → rebuilding
  REBUILT 1 ash oak → syncing ash oak
  ASKED ash         → syncing ash? oak
  ASKED oak         → syncing ash? oak?
  SYNCED oak        → syncing ash?
  SYNCED ash        → vouched
`,
);

transcript(
  "no step can be skipped",
  `
  RELEASED 0    → foreign
  RECLAIM 1     → foreign
  GAINED 1      → claiming
  REBUILT 1     → claiming
  RELEASED 1    → rebuilding
  REBUILT 1 ash → syncing ash
  SYNCED ash    → syncing ash
`,
);

transcript(
  "a doubt that is raised during a comparison needs another",
  `
  DOUBT ash  → syncing ash
  ASKED ash  → syncing ash?
  DOUBT ash  → syncing ash
  SYNCED ash → syncing ash
  ASKED ash  → syncing ash?
  SYNCED ash → vouched
`,
  stateOf("vouched"),
);

transcript(
  "a comparison with a member that is not in doubt changes nothing",
  `
  ASKED ash  → vouched
  DOUBT ash  → syncing ash
  SYNCED ash → syncing ash
`,
  stateOf("vouched"),
);

transcript(
  "a member that is lost is not waited for, but the others are",
  `
  MEMBER_LOST ash → syncing oak
  MEMBER_LOST oak → vouched
`,
  stateOf("syncing", { ash: "asked", oak: "raised" }),
);

transcript(
  "after a stall, the steps of the earlier claim count for nothing",
  `
  GAINED 1   → claiming
  RELEASED 1 → rebuilding
  RECLAIM 2  → claiming
  RELEASED 1 → claiming
  RELEASED 2 → rebuilding
  REBUILT 1  → rebuilding
  REBUILT 2  → vouched
  RECLAIM 3  → claiming
`,
);

transcript(
  "a doubt outlasts the claim in which it was raised",
  `
  GAINED 1   → claiming
  DOUBT elm  → claiming elm
  RELEASED 1 → rebuilding elm
  REBUILT 1  → syncing elm
`,
);

transcript(
  "a range that is lost and gained again starts from nothing",
  `
  LOST       → foreign
  DOUBT oak  → foreign
  REBUILT 1  → foreign
  GAINED 2   → claiming
  RELEASED 1 → claiming
`,
  stateOf("rebuilding", { ash: "raised" }, 1),
);

transcript("corrupt: syncing with nobody", "TICK → vouched", stateOf("syncing"));
transcript(
  "corrupt: vouched in spite of a doubt",
  "TICK → syncing ash",
  stateOf("vouched", { ash: "raised" }),
);
transcript("corrupt: a doubt about another's range", "TICK → foreign", stateOf("foreign", { ash: "raised" }));

Deno.test("only a rebuilt range takes writes, and only one without doubts gives complete answers", () => {
  const withTag = (tag) => Object.keys(rangeOwnership.states).filter((value) => stateOf(value).hasTag(tag));
  assert.deepEqual([withTag("writable"), withTag("readable")], [["syncing", "vouched"], ["vouched"]]);
});
