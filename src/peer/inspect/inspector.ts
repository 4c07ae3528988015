import * as v from "valibot";
import type { PeerId } from "../../../actors/address.ts";
import type { PeerContext } from "../../base/context.ts";
import { orNull } from "../../base/retry.ts";
import type { Whereabouts } from "../../overlay/geography/geography.ts";
import { isLive, type MemberState } from "../../overlay/member.ts";
import type { Overlay } from "../../overlay/overlay.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import { procedure } from "../../transport/calls.ts";
import type { LinkKind } from "../../transport/card.ts";
import type { Transport } from "../../transport/transport.ts";
import { Count } from "../../transport/wire.ts";
import { type NodeView, viewOf } from "./node-view.ts";

export type { NodeView };

export interface PeerView extends Whereabouts {
  id: PeerId;
  name: string;
  kind: string;
  position: string | null;
  nodes: number;
  link: LinkKind | "self" | "none";
  capacity: number;
  state: MemberState;
  version: string;
  address: string | null;
  lastHeardMs: number | null;
  lastError: string | null;
}

const NODE_COUNT = procedure("node-count", v.null(), Count);

/** A slow peer is shown with its last known count rather than waited for. */
const COUNT_MS = 300;

/** Shows people the overlay as it is. It changes nothing, and nothing that repairs reads it. */
export class Inspector {
  constructor(
    private readonly context: PeerContext,
    private readonly transport: Transport,
    private readonly overlay: Overlay,
    private readonly runtime: Runtime,
  ) {
    transport.calls.serve(NODE_COUNT, () => runtime.nodes.size);
  }

  /** Those on this peer. */
  nodes(prefix = ""): NodeView[] {
    return this.runtime.nodes.under(prefix).map((node) => viewOf(node, this.context.id)).toArray();
  }

  /** In ring order. With `all`, the members that are dead or have left too. */
  async peers({ all = false } = {}): Promise<PeerView[]> {
    const { context, transport: { calls, messenger, links } } = this;
    const { members, ring, geography, detector: { loads } } = this.overlay;
    const linked = [context.id, ...links.peers()].filter((peer) => members.isLive(peer));
    const counts = await Promise.all(
      linked.map((peer) => calls.call(peer, NODE_COUNT, null, COUNT_MS).catch(orNull)),
    );
    const fresh = new Map(linked.map((peer, i) => [peer, counts[i]]));

    const ids = new Set([...ring.entries.map(({ id }) => id), ...members.entries.keys()]);
    return [...ids].flatMap((id) => members.valid(id) ?? []).filter((member) => all || isLive(member)).map(
      (member) => {
        const { id, name, kind, position, capacity, state, version, address } = member;
        const heardAt = id === context.id ? context.clock.now() : messenger.heardAt(id);
        return {
          id,
          name,
          kind,
          position,
          nodes: isLive(member) ? fresh.get(id) ?? loads.get(id) ?? 0 : 0,
          link: id === context.id ? "self" : links.to(id)?.kind ?? "none",
          ...geography.of(id),
          capacity,
          state: state === "dead" && members.shutOut.has(id) ? "left" : state,
          version,
          address,
          lastHeardMs: heardAt === undefined ? null : Math.max(0, Math.round(context.clock.now() - heardAt)),
          lastError: links.lastError(id),
        };
      },
    );
  }
}
