/** The guards and actions that the node's statechart names. */
import { enqueueActions, setup } from "xstate";
import { type Address, addressOf, isAbove, sameAddress } from "../address.ts";
import { isOfWave, type Signal, type Write } from "../messages.ts";
import { hasExpired, heardFrom, type NodeMemory } from "../node.ts";
import { acceptChild, adopt, betterParentFor, checkChildren, organizeAll, redirect } from "./downward.ts";
import * as leaving from "./leaving.ts";
import { type EventOf, type NodeEffect, type NodeEvent, Turn } from "./turn.ts";
import * as upward from "./upward.ts";
import * as waves from "./waves.ts";
import { caseOf, moveIn, routeStrayRecords, WRITE_RULES } from "./writes.ts";

type Received = { readonly from: Address };

/** The statechart decides which events reach each guard and action; their parameter types say what they expect. */
function guard<Event>(holds: (node: NodeMemory, event: Event) => boolean) {
  return ({ context, event }: { context: NodeMemory; event: NodeEvent }): boolean =>
    holds(context, event as Event);
}

/** A wave only looks: it reports a wrong state, and leaves it as it is. */
function stateGuard(holds: (node: NodeMemory) => boolean) {
  return guard((node, event: NodeEvent) => holds(node) && !isOfWave(event));
}

function action<Event>(act: (turn: Turn, event: Event) => void) {
  return enqueueActions<NodeMemory, NodeEvent, undefined, NodeEvent, never, never, never, never, NodeEffect>(
    ({ context, event, enqueue, self }) =>
      act(new Turn(String(self.getSnapshot().value), context, enqueue), event as Event),
  );
}

function writeCase(name: keyof typeof WRITE_RULES) {
  return guard((node, write: Write) => caseOf(node, write) === name);
}

function answer(type: Signal) {
  return action((turn, { from }: Received) => turn.send(from, { type }));
}

function isFromParent(node: NodeMemory, { from }: Received): boolean {
  return sameAddress(node.parent, from);
}

export const rules = setup({
  types: {} as { context: NodeMemory; input: NodeMemory; events: NodeEvent; emitted: NodeEffect },
  guards: {
    hasParent: stateGuard((node) => node.parent !== null),
    isRoot: stateGuard((node) => node.parent === null && node.label === ""),
    isOrphan: stateGuard((node) => node.parent === null && node.label !== ""),
    parentNotAbove: guard((node) => node.parent !== null && !isAbove(node.parent, node, node.peer)),
    parentSilent: guard(upward.isParentSilent),
    newlyOrphaned: guard((node) => node.waited === 0),
    fromParent: guard(isFromParent),
    notFromParent: guard((node, event: Received) => !isFromParent(node, event)),
    fromParentAndSpare: guard((node, event: Received) => isFromParent(node, event) && leaving.mayLeave(node)),
    fromStranger: guard((node, { from }: Received) => !node.children.get(from)),
    notAboveSender: guard((node, { from }: Received) => !isAbove(node, from, node.peer)),
    belongsUnderChild: guard((node, { from }: Received) => betterParentFor(from, node) !== undefined),
    forThisLabel: guard((node, { record }: Write) => record.key === node.label),
    hasNextHop: writeCase("onward"),
    stranded: writeCase("stranded"),
    noChildInTheWay: writeCase("leaf"),
    unbornChildInTheWay: writeCase("behindUnborn"),
    spare: guard(leaving.mayLeave),
    adoptedAndSpare: guard(leaving.isAdoptedAndSpare),
    mustStay: guard(leaving.mustStay),
    stillWaiting: guard((node) => !hasExpired(node.waited + 1)),

    ofWave: guard((_, event: NodeEvent) => isOfWave(event)),
    crossedBadEdge: guard(waves.crossedBadEdge),
    metStrongerWave: guard((node, event: EventOf<"WAVE">) => waves.strongerWave(node, event) !== undefined),
  },
  actions: {
    dropBadParent: action((turn) => turn.set({ parent: null, waited: 0 })),
    countParentSilence: action(upward.countParentSilence),
    checkChildren: action(checkChildren),
    routeStrayRecords: action(routeStrayRecords),
    organize: action(organizeAll),
    askParent: action((turn) => turn.send(turn.node.parent!, { type: "PARENT?" })),
    seekParent: action((turn) => upward.seekOnTick(turn, false)),
    seekParentOrNewRoot: action((turn) => upward.seekOnTick(turn, true)),

    moveIn: action(moveIn),
    greetParent: action(upward.greetParent),
    attach: action((turn, { parent }: EventOf<"UPDATEPARENT">) => upward.attach(turn, parent)),
    takeParent: action((turn, { parent }: EventOf<"UPDATEPARENT">) =>
      turn.set({ parent: heardFrom(parent) })
    ),
    resetParentSilence: action(upward.resetParentSilence),
    dropParentAndSeek: action(upward.loseParent),

    acceptChild: action((turn, { from }: Received) => acceptChild(turn, from)),
    redirectToChild: action((turn, { from }: Received) => redirect(turn, from)),
    adopt: action((turn, { children }: EventOf<"ADOPT">) => adopt(turn, children)),
    dropChild: action(({ node }, { from }: Received) => node.children.delete(from)),
    takeBackReturned: action(leaving.takeBackReturned),

    applyWrite: action(WRITE_RULES.arrived),
    forward: action(WRITE_RULES.onward),
    sendToKeysHome: action(WRITE_RULES.stranded),
    hostLeaf: action(WRITE_RULES.leaf),
    hostFork: action(WRITE_RULES.fork),

    handOver: action(leaving.handOver),
    takeOver: action(leaving.takeOver),
    countWait: action((turn) => turn.set({ waited: turn.node.waited + 1 })),
    holdProposal: action((turn, { parent }: EventOf<"UPDATEPARENT">) => turn.set({ proposed: parent })),
    takeUpProposal: action(leaving.takeUpProposal),
    passUp: action((turn, { from: _, ...message }: EventOf<"PUT" | "DROP" | "ADOPT">) =>
      leaving.passUp(turn, message)
    ),
    passUpStranger: action((turn, { from }: Received) =>
      leaving.passUp(turn, { type: "ADOPT", children: [addressOf(from)] })
    ),
    passUpReturned: action(leaving.passUpReturned),

    reportBadEdge: action(waves.reportBadEdge),
    giveWay: action(waves.giveWay),
    joinWave: action(waves.joinWave),
    countEcho: action(waves.countEcho),
    countDeadEnd: action(waves.countDeadEnd),

    answerOrphan: answer("ORPHAN"),
    answerDisown: answer("DISOWN"),
    answerStay: answer("STAY"),
  },
});
