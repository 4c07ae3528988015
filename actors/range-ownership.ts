/** A peer's standing in one range of the ring. An answer is `complete` only if it comes from ranges that are `vouched`. */
import { assign, setup, type SnapshotFrom } from "xstate";
import type { PeerId } from "./address.ts";

export interface RangeMemory {
  /** The number of the attempt to take the range over. News of an earlier attempt means nothing. */
  readonly claim: number;
  /**
   * The members whose records here may be wrong. A comparison settles only the doubts that it was `asked` about: one
   * that is `raised` while it is under way needs another.
   */
  readonly doubts: ReadonlyMap<PeerId, "raised" | "asked">;
}

export type RangeEvent =
  /** The ring has made this peer its home. */
  | { readonly type: "GAINED"; readonly claim: number }
  | { readonly type: "LOST" }
  /** Once a period, so that a state that corruption has left at odds with the memory does not last. */
  | { readonly type: "TICK" }
  /** Another peer may have been its home meanwhile, or records are missing that only the copies can give back. */
  | { readonly type: "RECLAIM"; readonly claim: number }
  /** Every member has let go of it. */
  | { readonly type: "RELEASED"; readonly claim: number }
  /** What the copies had is in the nodes. These members have yet to say what they own here. */
  | { readonly type: "REBUILT"; readonly claim: number; readonly members: readonly PeerId[] }
  | { readonly type: "DOUBT" | "ASKED" | "SYNCED" | "MEMBER_LOST"; readonly member: PeerId };

const NO_CLAIM = 0;

function withDoubts(change: (doubts: Map<PeerId, "raised" | "asked">, event: RangeEvent) => void) {
  return assign<RangeMemory, RangeEvent, undefined, RangeEvent, never>(({ context, event }) => {
    const doubts = new Map(context.doubts);
    change(doubts, event);
    return { doubts };
  });
}

function membersIn(event: RangeEvent): readonly PeerId[] {
  return "members" in event ? event.members : "member" in event ? [event.member] : [];
}

export const rangeOwnership = setup({
  types: {} as { context: RangeMemory; events: RangeEvent; tags: "writable" | "readable" },
  guards: {
    ofThisClaim: ({ context, event }) => "claim" in event && Object.is(event.claim, context.claim),
    isDoubted: ({ context, event }) => membersIn(event).some((member) => context.doubts.has(member)),
    wasAsked: ({ context, event }) =>
      membersIn(event).some((member) => context.doubts.get(member) === "asked"),
    hasDoubts: ({ context }) => context.doubts.size > 0,
    hasNoDoubts: ({ context }) => context.doubts.size === 0,
  },
  actions: {
    startClaim: assign({ claim: ({ event }) => "claim" in event ? event.claim : NO_CLAIM }),
    endClaim: assign({ claim: NO_CLAIM }),
    raiseDoubt: withDoubts((doubts, event) => membersIn(event).forEach((id) => doubts.set(id, "raised"))),
    noteAsked: withDoubts((doubts, event) => membersIn(event).forEach((id) => doubts.set(id, "asked"))),
    dropDoubt: withDoubts((doubts, event) => membersIn(event).forEach((id) => doubts.delete(id))),
    dropAllDoubts: withDoubts((doubts) => doubts.clear()),
  },
}).createMachine({
  id: "range-ownership",
  context: { claim: NO_CLAIM, doubts: new Map() },
  initial: "foreign",

  // What happens in every state but `foreign`.
  on: {
    LOST: { target: ".foreign", actions: ["endClaim", "dropAllDoubts"] },
    RECLAIM: { target: ".claiming", actions: "startClaim" },
    TICK: {},
    DOUBT: { actions: "raiseDoubt" },
    ASKED: { guard: "isDoubted", actions: "noteAsked" },
    SYNCED: { guard: "wasAsked", actions: "dropDoubt" },
    // Nothing is promised about the records of a member that is out of reach.
    MEMBER_LOST: { guard: "isDoubted", actions: "dropDoubt" },
  },

  states: {
    foreign: {
      on: {
        GAINED: { target: "claiming", actions: "startClaim" },
        TICK: { actions: "dropAllDoubts" },
        "*": {},
      },
    },
    claiming: { on: { RELEASED: { guard: "ofThisClaim", target: "rebuilding" } } },
    rebuilding: {
      on: { REBUILT: { guard: "ofThisClaim", target: "syncing", actions: ["endClaim", "raiseDoubt"] } },
    },
    syncing: { tags: "writable", always: { guard: "hasNoDoubts", target: "vouched" } },
    vouched: { tags: ["writable", "readable"], always: { guard: "hasDoubts", target: "syncing" } },
  },
});

export type RangeState = SnapshotFrom<typeof rangeOwnership>;
