import { raise } from "xstate";
import { rules } from "./rules.ts";

const toAttached = { guard: "hasParent", target: "attached" } as const;
const toRoot = { guard: "isRoot", target: "root" } as const;
const toOrphan = { guard: "isOrphan", target: "orphan" } as const;

const tendChildren = ["checkChildren", "routeStrayRecords", "organize"] as const;
const tick = [
  { guard: "parentNotAbove", actions: ["dropBadParent", ...tendChildren, "seekParent"] },
  { guard: "parentSilent", actions: ["dropBadParent", ...tendChildren, "seekParent"] },
  { guard: "hasParent", actions: ["countParentSilence", ...tendChildren, "askParent"] },
  // It may only have outrun the root's own move, so it cannot have another founded yet.
  { guard: "newlyOrphaned", actions: [...tendChildren, "seekParent"] },
  { actions: [...tendChildren, "seekParentOrNewRoot"] },
] as const;
const onItsWay = [
  { guard: "hasNextHop", actions: "forward" },
  { guard: "stranded", actions: "sendToKeysHome" },
] as const;
const confirmedByParent = [
  { guard: "fromParentAndSpare", target: ".leaving", actions: "resetParentSilence" },
  { guard: "fromParent", actions: "resetParentSilence" },
] as const;

const waves = {
  WAVE: [
    { guard: "crossedBadEdge", actions: "reportBadEdge" },
    { guard: "metStrongerWave", actions: "giveWay" },
    { actions: "joinWave" },
  ],
  ECHO: { actions: "countEcho" },
} as const;
const returnedWave = { guard: "ofWave", actions: "countDeadEnd" } as const;

/** A node of the prefix tree. Its transitions are the rules in docs/protocol.md. */
export const trieNode = rules.createMachine({
  id: "trie-node",
  context: ({ input }) => input,
  initial: "orphan",

  // What a node does in its three ordinary states.
  on: {
    TICK: tick,
    HOST: { actions: ["moveIn", "greetParent"] },

    "PARENT?": [
      { guard: "notAboveSender", actions: ["dropChild", "answerOrphan"] },
      { guard: "belongsUnderChild", actions: "redirectToChild" },
      { actions: "acceptChild" },
    ],
    CHILD: confirmedByParent,
    MERGE: confirmedByParent,
    "CHILD?": { guard: "notFromParent", actions: "answerDisown" },
    DISOWN: { actions: "dropChild" },
    ORPHAN: { guard: "fromParent", actions: "dropParentAndSeek" },
    UPDATEPARENT: [
      { guard: "adoptedAndSpare", target: ".leaving", actions: "takeParent" },
      { actions: "attach" },
    ],
    ADOPT: { actions: "adopt" },
    HANDOVER: [
      { guard: "mustStay", actions: "answerStay" },
      { actions: ["takeOver", raise({ type: "RECONSIDER" })] },
    ],
    RECONSIDER: { guard: "spare", target: ".leaving" },
    GONE: [
      returnedWave,
      { guard: "fromParent", actions: ["dropChild", "dropParentAndSeek", "takeBackReturned"] },
      { actions: ["dropChild", "takeBackReturned"] },
    ],

    PUT: [
      { guard: "forThisLabel", actions: "applyWrite" },
      ...onItsWay,
      { guard: "noChildInTheWay", actions: "hostLeaf" },
      { guard: "unbornChildInTheWay", actions: "forward" },
      { actions: "hostFork" },
    ],
    DROP: [{ guard: "forThisLabel", actions: ["applyWrite", raise({ type: "RECONSIDER" })] }, ...onItsWay],

    ...waves,
  },

  states: {
    // These three follow from the label and the parent, so a corrupt one lasts until the next event.
    orphan: { always: [toAttached, toRoot] },
    attached: { always: [toOrphan, toRoot] },
    root: { always: [toAttached, toOrphan] },

    leaving: {
      entry: "handOver",
      always: [toOrphan, toRoot],
      on: {
        MDONE: { guard: "fromParent", target: "gone" },
        STAY: { guard: "fromParent", target: "attached", actions: "takeUpProposal" },
        TICK: [
          { guard: "stillWaiting", actions: "countWait" },
          ...tick.map((row) => ({ ...row, target: "attached" })),
        ],
        GONE: [
          returnedWave,
          { guard: "fromParent", target: "orphan", actions: ["dropParentAndSeek", "takeBackReturned"] },
          { actions: ["dropChild", "passUpReturned"] },
        ],
        "PARENT?": { guard: "fromStranger", actions: "passUpStranger" },
        HANDOVER: { actions: "answerStay" },
        UPDATEPARENT: { actions: "holdProposal" },
        ADOPT: { actions: "passUp" },
        PUT: { actions: "passUp" },
        DROP: { actions: "passUp" },
        ...waves,
        "*": {},
      },
    },

    gone: { type: "final" },
  },
});
