/** The guards and actions that the published statechart names. The numbers are the lines of the paper's Algorithm 2. */
import { enqueueActions, setup } from "xstate";
import { type Address, addressOf, isAbove, isAtHome } from "../address.ts";
import type { Signal } from "../messages.ts";
import type { NodeMemory } from "../node.ts";
import { type EventOf, type NodeEffect, type NodeEvent, Turn } from "../trie-node/turn.ts";
import { WRITE_RULES } from "../trie-node/writes.ts";
import type { PublishedMessage } from "./messages.ts";
import * as periodic from "./periodic.ts";

type Received = { readonly from: Address };
type Naming = Received & { readonly parent: Address };
export type PublishedEvent = NodeEvent | PublishedMessage & Received;

function guard<Event>(holds: (node: NodeMemory, event: Event) => boolean) {
  return (args: { context: NodeMemory; event: PublishedEvent }) => holds(args.context, args.event as Event);
}

function action<Event>(act: (turn: Turn, event: Event) => void) {
  type Any = PublishedEvent;
  return enqueueActions<NodeMemory, Any, undefined, Any, never, never, never, never, NodeEffect>((args) =>
    act(new Turn(String(args.self.getSnapshot().value), args.context, args.enqueue), args.event as Event)
  );
}

function answer(type: Signal | "GFDONE") {
  return action((turn, { from }: Received) => turn.send(from, { type }));
}

/** By id alone: a node's copy of its parent's label may be wrong, and 4.03 mends it. */
function isFromParent(node: NodeMemory, { from }: Received): boolean {
  return node.parent?.id === from.id;
}

/** 8.02 and 9.02. */
function isFromRightfulParent(node: NodeMemory, event: Received): boolean {
  return isFromParent(node, event) && node.label.startsWith(event.from.label);
}

/** 10.02 and 11.02. */
function isFromRightfulChild(node: NodeMemory, { from }: Received): boolean {
  return node.children.get(from) !== undefined && from.label.startsWith(node.label);
}

/**
 * 6.02 and 6.03. The paper's `send` tells at once whether the receiver lives. On a network that takes a round trip,
 * so the node takes the new parent on trust, and goes back to the old one if `GONE` comes instead of an answer.
 */
function tryParent(turn: Turn, { parent }: Naming): void {
  periodic.setParent(turn, parent, turn.node.parent);
  turn.send(parent, { type: "PARENT?" });
}

/** 7.02. The runtime has made the sender the parent, as 2.24 wants. Only 2.12 hosts the empty label, and gives it none. */
function moveIn(turn: Turn, { children }: EventOf<"HOST">): void {
  if (turn.node.label === "") periodic.setParent(turn, null);
  for (const child of children) turn.node.children.add(child);
}

/** 8.03. */
function sendChildrenUp(turn: Turn, { from }: Received): void {
  for (const child of turn.node.children.toArray()) {
    turn.send(child, { type: "GRANDPARENT", parent: addressOf(from) });
  }
}

/** 10.05. Corrected: the records go up first, where the printed rule would lose them. */
function finishMerge(turn: Turn): void {
  const { parent, records } = turn.node;
  if (!parent) return;
  for (const record of records) turn.send(parent, { type: "PUT", record, triedTwin: false });
  turn.send(parent, { type: "MDONE" });
}

/** The paper has no rules for records. Those in the wrong place are let go, and their owners put them back. */
function releaseMisplacedRecords(turn: Turn): void {
  const { records, label, peer } = turn.node;
  if (records.size === 0) return;
  const atHome = isAtHome(turn.node, peer);
  const misplaced = records.toArray().filter(({ key }) => !atHome || key !== label);
  for (const record of misplaced) records.delete(record);
  turn.recordsChanged(misplaced);
}

export const rules = setup({
  types: {} as { context: NodeMemory; input: NodeMemory; events: PublishedEvent; emitted: NodeEffect },
  guards: {
    hasParent: guard((node) => node.parent !== null),
    isRoot: guard((node) => node.parent === null && node.label === ""),
    isOrphan: guard((node) => node.parent === null && node.label !== ""),
    // Corrected: `isAbove` breaks the tie between equal labels, which the prefix test alone lets form a cycle.
    aboveSender: guard((node, { from }: Received) => isAbove(node, from, node.peer)),
    namesOneAbove: guard((node, { parent }: Naming) => isAbove(parent, node, node.peer)),
    fromParent: guard(isFromParent),
    fromRightfulParent: guard(isFromRightfulParent),
    fromRightfulChild: guard(isFromRightfulChild),
    // Corrected: as printed only `GFDONE` ends a merge, and a node without children never gets one.
    mergingChildless: guard((node, event: Received) =>
      isFromRightfulParent(node, event) && node.children.size === 0
    ),
    noChildLeft: guard((node, event: Received) =>
      node.children.size === (isFromRightfulChild(node, event) ? 1 : 0)
    ),
  },
  actions: {
    dropSilentNeighbours: action(periodic.dropSilentNeighbours),
    dropSelf: action(periodic.dropSelf),
    lookForRoot: action(periodic.lookForRoot),
    claimEpsilon: action((turn, { from }: Received) => periodic.claimEpsilon(turn, from)),
    askTwinsToMerge: action(periodic.askTwinsToMerge),
    sinkUnderSiblings: action(periodic.sinkUnderSiblings),
    forkPairs: action(periodic.forkPairs),
    askParent: action(periodic.askParent),

    addChild: action(({ node }, { from }: Received) => void (node.children.add(from).silence = 0)),
    dropChild: action(({ node }, { from }: Received) => node.children.delete(from)),
    refreshParent: action((turn, { from }: Received) => periodic.setParent(turn, from)),
    dropParent: action((turn) => periodic.setParent(turn, null)),
    tryParent: action(tryParent),
    fallBack: action((turn) => periodic.setParent(turn, turn.node.proposed)),
    moveIn: action(moveIn),
    sendChildrenUp: action(sendChildrenUp),
    takeGrandparent: action((turn, { parent }: Naming) => periodic.setParent(turn, parent)),
    finishMerge: action(finishMerge),

    applyWrite: action(WRITE_RULES.arrived),
    releaseMisplacedRecords: action(releaseMisplacedRecords),

    answerChild: answer("CHILD"),
    answerOrphan: answer("ORPHAN"),
    answerGfdone: answer("GFDONE"),
  },
});
