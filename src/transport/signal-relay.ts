import * as v from "valibot";
import type { PeerId } from "../../actors/address.ts";
import { Bytes, PeerIdSchema } from "../../signaling/protocol.ts";
import type { PeerContext } from "../base/context.ts";
import { sample } from "../base/random.ts";
import { Topic } from "../base/topic.ts";
import type { Card } from "./card.ts";
import type { Links } from "./links.ts";
import { messageKind, type Messenger } from "./messenger.ts";
import type { SignalingClient } from "./signaling-client.ts";

/** A signaling server, or a peer that is linked to both ends. */
export type Carrier = SignalingClient | PeerId;

const CARRY = messageKind("carry", v.object({ to: PeerIdSchema, data: Bytes }));
const CARRIED = messageKind("carried", v.object({ from: PeerIdSchema, data: Bytes }));
const NOT_CARRIED = messageKind("not-carried", PeerIdSchema);

const CARRYING_PEERS = 3;

/** Gets a few bytes to a peer that there is no link to yet. Every member carries them for others. */
export class SignalRelay {
  readonly arrived = new Topic<[from: PeerId, data: Uint8Array, carrier: Carrier]>();
  /** The carrier has no way to that peer. */
  readonly absent = new Topic<[peer: PeerId, carrier: Carrier]>();

  constructor(
    private readonly context: PeerContext,
    private readonly card: Card,
    private readonly servers: readonly SignalingClient[],
    private readonly links: Links,
    private readonly messenger: Messenger,
  ) {
    for (const server of servers) {
      server.relayed.on((from, data) => this.arrived.emit(from, data, server));
      server.absent.on((peer) => this.absent.emit(peer, server));
    }
    messenger.on(CARRY, ({ to, data }, { id: from }) => {
      // A guest could not answer this way.
      if (links.to(to)?.remote.guest === false) messenger.note(to, CARRIED, { from, data }, to);
      else messenger.note(from, NOT_CARRIED, to, from);
    });
    messenger.on(CARRIED, ({ from, data }, carrier) => this.arrived.emit(from, data, carrier.id));
    messenger.on(NOT_CARRIED, (peer, carrier) => this.absent.emit(peer, carrier.id));
  }

  /** The signaling servers that are connected, and some linked members. A guest has only the servers. */
  carriersTo(peer: PeerId): Carrier[] {
    const members = this.links.peers().filter((id) => id !== peer && !this.links.to(id)!.remote.guest);
    return [
      ...this.servers.filter((server) => server.connected),
      ...sample(this.context.random, members, this.card.guest ? 0 : CARRYING_PEERS),
    ];
  }

  send(carrier: Carrier, to: PeerId, data: Uint8Array): void {
    if (typeof carrier === "string") this.messenger.note(carrier, CARRY, { to, data }, carrier);
    else carrier.relay(to, data);
  }
}
