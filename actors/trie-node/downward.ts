/** How a node keeps its children: one for each symbol that follows its label. */
import { type Address, addressOf, isAbove, peerOf } from "../address.ts";
import { commonPrefix } from "../labels.ts";
import type { Belongings } from "../messages.ts";
import { childAgrees, hasExpired, type NodeMemory } from "../node.ts";
import type { Turn } from "./turn.ts";

export function checkChildren(turn: Turn): void {
  const { node } = turn;
  node.children.regroupUnder(node.label);
  for (const child of node.children.toArray()) {
    if (!isAbove(node, child, node.peer)) {
      node.children.delete(child);
    } else if (childAgrees(node, child)) {
      child.silence = 0;
      child.unborn = false;
    } else if (hasExpired(++child.silence)) {
      // Its peer may only be slow, so ask rather than drop.
      turn.send(child, { type: "CHILD?" });
    }
  }
}

export function organizeAll(turn: Turn): void {
  const { children, label } = turn.node;
  if (!children.isOrganizedUnder(label)) organize(turn, children.toArray());
}

/** Leaves one child in each group that `changed` touches. The others are handed on. */
export function organize(turn: Turn, changed: readonly Address[]): void {
  const { node } = turn;
  for (const { label } of changed) {
    if (label === node.label || node.children.groupOf(label).length < 2) continue;
    const group = node.children.takeGroupOf(label);
    const shared = group.map((child) => child.label).reduce(commonPrefix);
    const heads = group.filter((child) => child.label === shared);
    if (heads.length === 0) {
      host(turn, shared, { children: group.map(addressOf), records: [] });
      continue;
    }
    const head = heads.reduce((a, b) => isAbove(a, b, node.peer) ? a : b);
    Object.assign(node.children.add(head), head);
    turn.send(head, { type: "ADOPT", children: group.filter((child) => child !== head).map(addressOf) });
  }
}

/** Starts a new child at its label's home. */
export function host(turn: Turn, label: string, belongings: Belongings): Address {
  const child = turn.node.children.add(turn.node.peer.mint(label));
  // On this peer, no message that could change the child overtakes its `HOST`.
  child.unborn = peerOf(child) !== peerOf(turn.node);
  turn.send(child, { type: "HOST", ...belongings });
  return child;
}

export function addThoseBelow({ node }: Turn, candidates: readonly Address[]): Address[] {
  return candidates.filter((candidate) => isAbove(node, candidate, node.peer)).map((child) =>
    node.children.add(child)
  );
}

export function adopt(turn: Turn, candidates: readonly Address[]): void {
  const added = addThoseBelow(turn, candidates);
  organize(turn, added);
  const parent = addressOf(turn.node);
  for (const child of added) {
    if (turn.node.children.get(child)) turn.send(child, { type: "UPDATEPARENT", parent });
  }
}

/** The child that a newcomer belongs under, if any. */
export function betterParentFor(newcomer: Address, node: NodeMemory): Address | undefined {
  if (newcomer.label === node.label || node.children.get(newcomer)) return undefined;
  return node.children.groupOf(newcomer.label).find((child) => isAbove(child, newcomer, node.peer));
}

export function redirect(turn: Turn, newcomer: Address): void {
  const better = betterParentFor(newcomer, turn.node);
  if (!better) return;
  turn.send(newcomer, { type: "UPDATEPARENT", parent: addressOf(better) });
  // If that entry is dead, this comes back as GONE. Otherwise the newcomer would be sent to it for ever.
  turn.send(better, { type: "CHILD" });
}

export function acceptChild(turn: Turn, asker: Address): void {
  const { children, label } = turn.node;
  organize(turn, [children.add(asker)]);
  const child = children.get(asker);
  if (!child) return;
  child.silence = 0;
  child.unborn = false;
  turn.send(asker, { type: asker.label === label ? "MERGE" : "CHILD" });
}
