/**
 * A service's node is its owner, or an external one that its owner speaks for. What there is to say of a node is a
 * record under a reserved name, so it is stored, signed, copied and healed like any other.
 */
import { keyOf } from "../../../actors/labels.ts";
import type { Attributes, HeldRecord } from "../../../actors/record.ts";
import { NODE_ATTRIBUTE } from "../../formats/consul/service.ts";
import type { Peer } from "../../peer/peer.ts";
import type { Registration } from "../../registry/model/registration.ts";

export const NODE_PREFIX = "coppice.node/";
const NODE_ID = "node";
/** The last change to each peer's own node. One at a time, or one could withdraw the record that another has just made. */
const turns = new WeakMap<Peer, Promise<void>>();

/** `node` is the name of an external node, or a member's id. */
export function nodeRecordName(node: string): string {
  return NODE_PREFIX + node;
}

export function isNodeRecord({ name, id }: { readonly name: string; readonly id: string }): boolean {
  return id === NODE_ID && keyOf(name).startsWith(NODE_PREFIX);
}

/** The key of the record of this service's node. It counts only if the service's owner owns that too. */
export function nodeKeyOf({ attrs, owner }: { readonly attrs: Attributes; readonly owner: string }): string {
  return keyOf(nodeRecordName(String(attrs[NODE_ATTRIBUTE] ?? owner)));
}

export function nodeRegistration(node: string, address: string | null, meta: Attributes): Registration {
  return { name: nodeRecordName(node), id: NODE_ID, endpoint: address, attrs: meta };
}

export function ownNodeRecord(peer: Peer, node = peer.id): HeldRecord | undefined {
  return peer.core.owner.table.get({ key: keyOf(nodeRecordName(node)), owner: peer.id, id: NODE_ID });
}

/** Most peers have no record of their node. It is made for the change, and withdrawn if that leaves it empty. */
export function changeOwnNode(peer: Peer, change: (node: HeldRecord) => Promise<unknown>): Promise<void> {
  const turn = Promise.allSettled([turns.get(peer)]).then(async () => {
    if (!ownNodeRecord(peer)) await peer.register(nodeRegistration(peer.id, null, {}));
    const node = ownNodeRecord(peer)!;
    await change(node).finally(() => peer.core.owner.retire(peer.id, [node], isEmpty));
  });
  turns.set(peer, turn);
  return turn;
}

/** Replaces what an earlier run has stored. */
export async function setNodeMeta(peer: Peer, meta: Attributes): Promise<void> {
  if (Object.keys({ ...ownNodeRecord(peer)?.attrs, ...meta }).length === 0) return;
  await changeOwnNode(peer, () => peer.register(nodeRegistration(peer.id, null, meta)));
}

function isEmpty({ attrs, checks, maintenance }: HeldRecord): boolean {
  return Object.keys(attrs).length === 0 && !checks && maintenance === undefined;
}
