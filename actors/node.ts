import { type Address, type Homes, isAbove, isAtHome, type PeerId, sameAddress } from "./address.ts";
import { Children, type Neighbour } from "./children.ts";
import { RecordSet } from "./record-set.ts";
import type { PendingWave } from "./wave.ts";

export const NODE_STATES = ["orphan", "attached", "root", "leaving"] as const;

/** All that a node may know beyond its own memory: what its peer can tell it without sending a message. */
export interface Surroundings extends Homes {
  /** A new address for this label, at its home unless told where. */
  mint(label: string, at?: PeerId): Address;
  /** A peer picked at random. Only the published rules leave anything to chance. */
  anyPeer(): PeerId;
  /** The node at this address, if it is on this peer. */
  local(address: Address): NodeMemory | undefined;
  nearestAbove(address: Address): Address | undefined;
  /** The peer's clock, in milliseconds. */
  now(): number;
}

/** The context of a node's machine. Any of it may be corrupt. */
export interface NodeMemory extends Address {
  readonly parent: Neighbour | null;
  readonly children: Children;
  readonly records: RecordSet;
  /** Ticks spent as an orphan, or leaving. */
  readonly waited: number;
  /** The parent that was proposed while leaving, to be taken up after a `STAY`. */
  readonly proposed: Address | null;
  /** The verification waves that are waiting here for echoes. */
  readonly pendingWaves: readonly PendingWave[];
  readonly peer: Surroundings;
}

const NO_PENDING_WAVES: readonly PendingWave[] = [];

export function newMemory({ id, label }: Address, parent: Address | null, peer: Surroundings): NodeMemory {
  return {
    id,
    label,
    parent: parent && heardFrom(parent),
    children: new Children(label),
    records: new RecordSet(),
    waited: 0,
    proposed: null,
    pendingWaves: NO_PENDING_WAVES,
    peer,
  };
}

/** Throws if a field is not even of the right type. The rules mend wrong values, but could not run on these. */
export function checkShape({ label, parent, children, records, pendingWaves, peer }: NodeMemory): void {
  const isUsable = typeof label === "string" && children instanceof Children &&
    records instanceof RecordSet &&
    Array.isArray(pendingWaves) && typeof peer.homeOf === "function" &&
    (parent === null || (typeof parent.id === "string" && typeof parent.label === "string"));
  if (!isUsable) throw new TypeError("the node's memory is malformed");
}

export function heardFrom({ id, label }: Address): Neighbour {
  return { id, label, silence: 0 };
}

const PATIENCE_TICKS = 2;

/** Written so that a corrupt counter, NaN included, counts as expired. */
export function hasExpired(ticks: number): boolean {
  return !(ticks >= 0 && ticks <= PATIENCE_TICKS);
}

export function parentAgrees(node: NodeMemory): boolean {
  return node.parent !== null && node.peer.local(node.parent)?.children.get(node) !== undefined;
}

export function childAgrees(node: NodeMemory, child: Address): boolean {
  return sameAddress(node.peer.local(child)?.parent ?? null, node);
}

/** Why the tree would be better without this node, here. */
export function spareness(node: NodeMemory): "merge" | "prune" | "move" | null {
  if (!node.parent) return null;
  if (node.parent.label === node.label) return "merge";
  if (node.records.size === 0 && node.children.size < 2) return "prune";
  return isAtHome(node, node.peer) ? null : "move";
}

/** Whether a tick would change nothing and tell nobody anything, so that the sweep can skip it. */
export function isQuiet(state: string, node: NodeMemory): boolean {
  if (state !== "attached" || !node.parent || spareness(node)) return false;
  if (!isAbove(node.parent, node, node.peer) || !parentAgrees(node)) return false;
  if (!node.children.isOrganizedUnder(node.label)) return false;
  return node.records.allHaveKey(node.label) &&
    node.children.every((child) =>
      !child.unborn && isAbove(node, child, node.peer) && childAgrees(node, child)
    );
}
