/** How a node finds and keeps its parent. */
import { type Address, addressOf, isAbove, isAtHome, peerAddress } from "../address.ts";
import { hasExpired, heardFrom, type NodeMemory, parentAgrees, spareness } from "../node.ts";
import type { Turn } from "./turn.ts";

export function attach(turn: Turn, parent: Address): void {
  if (!isAbove(parent, turn.node, turn.node.peer)) return;
  turn.set({ parent: heardFrom(parent), waited: 0 });
  greetParent(turn);
}

/** A parent on this peer that lists the node already has nothing to learn, and its answer only matters to a spare one. */
export function greetParent(turn: Turn): void {
  const { node } = turn;
  if (node.parent && (!parentAgrees(node) || spareness(node))) turn.send(node.parent, { type: "PARENT?" });
}

export function resetParentSilence(turn: Turn): void {
  const { parent } = turn.node;
  if (parent && parent.silence !== 0) turn.set({ parent: heardFrom(parent) });
}

/** The ticks for which the parent has not been heard from, this one included. */
function silenceOfParent(node: NodeMemory): number {
  return parentAgrees(node) ? 0 : node.parent!.silence + 1;
}

export function isParentSilent(node: NodeMemory): boolean {
  return node.parent !== null && hasExpired(silenceOfParent(node));
}

export function countParentSilence(turn: Turn): void {
  const [parent, silence] = [turn.node.parent!, silenceOfParent(turn.node)];
  if (silence !== parent.silence) turn.set({ parent: { ...addressOf(parent), silence } });
}

export function seekOnTick(turn: Turn, hasWaited: boolean): void {
  turn.set({ waited: 1 });
  seek(turn, hasWaited || turn.node.label === "");
}

export function loseParent(turn: Turn): void {
  turn.set({ parent: null, waited: 0 });
  seek(turn, false);
}

function seek(turn: Turn, mayFoundRoot: boolean): void {
  const { node } = turn;
  const nearest = node.peer.nearestAbove(node);
  if (nearest) return attach(turn, nearest);
  if (node.label === "" && isAtHome(node, node.peer)) return;
  turn.send(peerAddress(node.peer.homeOf("")), { type: "SEEK", mayFoundRoot });
}
