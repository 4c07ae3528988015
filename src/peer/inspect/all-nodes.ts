import type { PeerId } from "../../../actors/address.ts";
import type { PeerContext } from "../../base/context.ts";
import { isTransient } from "../../base/retry.ts";
import { patienceMs } from "../../base/timings.ts";
import type { Overlay } from "../../overlay/overlay.ts";
import type { Transport } from "../../transport/transport.ts";
import { NODES, type NodeView } from "./inspector.ts";

interface Asker {
  readonly context: PeerContext;
  readonly transport: Transport;
  readonly overlay: Overlay;
}

/** Those on every live peer that answers. */
export async function allNodes(asker: Asker, prefix = ""): Promise<NodeView[]> {
  const lists = asker.overlay.members.live().map(({ id: peer }) =>
    nodesOf(asker, peer, prefix).catch((error) => {
      if (!isTransient(error)) throw error;
      asker.context.log("warn", "a peer's nodes are missing from a listing", { peer, reason: error.message });
      return [];
    })
  );
  return (await Promise.all(lists)).flat();
}

async function nodesOf(
  { context, transport: { calls } }: Asker,
  peer: PeerId,
  prefix: string,
): Promise<NodeView[]> {
  const pages: NodeView[][] = [];
  let listing: number | null = null;
  do {
    const request: { prefix: string; listing: number | null } = { prefix, listing };
    const reply = await calls.call(peer, NODES, request, patienceMs(context));
    pages.push(reply.nodes);
    listing = reply.listing;
  } while (listing !== null);
  return pages.flat();
}
