import * as v from "valibot";
import type { PeerId } from "../../../actors/address.ts";
import type { PeerContext } from "../../base/context.ts";
import { unreachable } from "../../base/errors.ts";
import { isTransient, isUnsupported } from "../../base/retry.ts";
import { patienceMs } from "../../base/timings.ts";
import type { Overlay } from "../../overlay/overlay.ts";
import { type Calls, procedure } from "../../transport/calls.ts";
import type { Transport } from "../../transport/transport.ts";
import type { Inspector } from "./inspector.ts";
import { type NodeView, NodeViewSchema } from "./node-view.ts";

const NODES = procedure(
  "nodes",
  v.object({ prefix: v.string(), listing: v.nullable(v.number()) }),
  v.object({ nodes: v.array(NodeViewSchema), listing: v.nullable(v.number()) }),
);
const NODES_PER_REPLY = 5_000;
const MAX_LISTINGS = 8;

interface Asker {
  readonly context: PeerContext;
  readonly transport: Transport;
  readonly overlay: Overlay;
}

export function serveNodes(calls: Calls, inspector: Inspector): void {
  // A listing is taken in one step, so that its pages agree with each other.
  const listings = new Map<number, NodeView[]>();
  let nextListing = 0;
  calls.serve(NODES, ({ prefix, listing }) => {
    const rest = listing === null ? inspector.nodes(prefix) : listings.get(listing);
    if (!rest) throw unreachable("too many listings of nodes at once");
    const nodes = rest.splice(0, NODES_PER_REPLY);
    if (listing !== null) listings.delete(listing);
    if (rest.length === 0) return { nodes, listing: null };
    listings.delete(nextListing - MAX_LISTINGS);
    listings.set(nextListing, rest);
    return { nodes, listing: nextListing++ };
  });
}

/** Those on every live peer that answers. */
export async function allNodes(asker: Asker, prefix = ""): Promise<NodeView[]> {
  const lists = asker.overlay.members.live().map(({ id: peer }) =>
    nodesOf(asker, peer, prefix).catch((error) => {
      // A tab that cannot load this part of the library does not know the call.
      if (!isTransient(error) && !isUnsupported(error)) throw error;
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
