import type { PeerId } from "../../actors/address.ts";
import { encode } from "../../signaling/protocol.ts";
import type { Credentials } from "../auth/credentials.ts";
import type { Grant } from "../auth/grant.ts";
import type { PeerContext } from "../base/context.ts";
import { messageOf } from "../base/errors.ts";
import { PERIODS } from "../base/timings.ts";
import { Topic } from "../base/topic.ts";
import type { Card } from "./card.ts";
import type { Link } from "./link.ts";
import type { Links } from "./links.ts";
import { ViaSeals } from "./via-seals.ts";
import { type Packet, type PacketOf, readPacket } from "./wire.ts";

export type Payload = PacketOf<"data" | "ack" | "note">;

/** A payload, who sent it, and the link that it last crossed. */
export interface Arrival {
  readonly from: PeerId;
  readonly grant: Grant | null;
  readonly link: Link;
  readonly hops: number;
  readonly payload: Payload;
}

/** A packet between two peers, as it leaves, reaches or crosses this one. One that only crosses is not opened. */
export interface Passage {
  readonly from: PeerId;
  readonly to: PeerId;
  readonly payload: Payload | null;
}

/** Calls `pass` as often as the packet is to go on. Only a packet that is leaving may be passed later. */
export type Interference = (passage: Passage, pass: () => void) => void;

const MAX_HOPS = 16;

/** Gets packets to a peer: over its link, or through other peers where there is none or it does not work. */
export class Router {
  readonly arrived = new Topic<[Arrival]>();
  /** Packets sent to this peer so far may have been lost, and there is now a better way. */
  readonly rerouted = new Topic<[peer: PeerId]>();
  /** Supplied by whoever knows the members. */
  cardOf: (peer: PeerId) => Card | undefined = () => undefined;
  /** Likewise: the neighbour to go through, given no link to the peer. The peer itself, if it is to be dialed. */
  hopToward: (peer: PeerId) => PeerId = (peer) => peer;
  /** Empty, but for experiments. */
  readonly interference = new Set<Interference>();

  readonly #seals: ViaSeals | null;
  readonly #detours = new Map<PeerId, { readonly via: PeerId; readonly until: number }>();
  /** Not counted until someone asks. */
  #traffic: Map<PeerId, number> | undefined;

  constructor(
    private readonly context: PeerContext,
    private readonly links: Links,
    credentials: Credentials | null,
  ) {
    this.#seals = credentials && new ViaSeals(credentials, (peer) => this.cardOf(peer)?.key);
    links.received.on((link, packet) => this.#receive(link, packet));
    links.opened.on((card) => this.rerouted.emit(card.id));
    links.retired.on((peer) => context.clock.soon(() => this.rerouted.emit(peer)));
  }

  /** With no way to the peer yet, the packet is dropped and a link is dialed. */
  send(peer: PeerId, payload: Payload): void {
    this.#traffic?.set(peer, (this.#traffic.get(peer) ?? 0) + 1);
    this.sendVia(this.detourTo(peer) ?? this.nextHopTo(peer), peer, payload);
  }

  nextHopTo(peer: PeerId): PeerId {
    return this.links.to(peer) ? peer : this.hopToward(peer);
  }

  /** How many packets each peer was sent since this was last asked. */
  takeTraffic(): ReadonlyMap<PeerId, number> {
    const traffic = this.#traffic;
    this.#traffic = new Map();
    return traffic ?? new Map();
  }

  /** `via` may be the peer itself, to insist on the direct link. */
  sendVia(via: PeerId, peer: PeerId, payload: Payload): void {
    const from = this.context.id;
    const packet = via === peer ? payload : this.#wrap(peer, payload);
    if (packet) this.#cross({ from, to: peer, payload }, () => this.#transmit(via, packet));
  }

  detourTo(peer: PeerId): PeerId | null {
    const detour = this.#detours.get(peer);
    if (!detour) return null;
    if (this.context.clock.now() < detour.until && this.links.to(detour.via)) return detour.via;
    this.#detours.delete(peer);
    return null;
  }

  forget(peer: PeerId): void {
    this.#detours.delete(peer);
  }

  /** Records which way a probe last got through: `via` is the peer itself if the direct link did. */
  learnRoute(peer: PeerId, via: PeerId): void {
    const { clock, periodMs } = this.context;
    const before = this.detourTo(peer) ?? peer;
    if (this.nextHopTo(peer) !== peer) return;
    if (via === peer) this.#detours.delete(peer);
    else this.#detours.set(peer, { via, until: clock.now() + PERIODS.detourFor * periodMs });
    if (via !== before) this.rerouted.emit(peer);
  }

  #wrap(to: PeerId, payload: Payload): Packet | null {
    const packet = { t: "via", from: this.context.id, to, hops: 1, frame: encode(payload) } as const;
    try {
      return this.#seals?.seal(packet) ?? packet;
    } catch (error) {
      // Streams and probes send it again.
      this.context.log("debug", "packet not sent", { peer: to, reason: messageOf(error) });
      return null;
    }
  }

  #transmit(neighbour: PeerId, packet: Packet): void {
    const link = this.links.to(neighbour);
    if (link) return link.send(packet);
    const card = this.cardOf(neighbour);
    if (card) this.links.dial(card);
  }

  #receive(link: Link, packet: Packet): void {
    if (isPayload(packet)) {
      return this.#arrive({ from: link.remote.id, grant: link.grant, link, hops: 1, payload: packet });
    }
    // A guest speaks only for itself, and only to the peer that it is linked to.
    if (packet.t !== "via" || link.remote.guest) return;
    if (packet.to !== this.context.id) {
      const { from, to, hops } = packet;
      if (hops >= MAX_HOPS) return;
      return this.#cross(
        { from, to, payload: null },
        () => this.#transmit(this.nextHopTo(to), { ...packet, hops: hops + 1 }),
      );
    }
    let grant: Grant | null;
    try {
      grant = this.#seals && this.#seals.grantBehind(packet);
    } catch (error) {
      // The neighbour may only have passed it on, so its link stays.
      this.context.counters.add("refused", "packet");
      return this.context.log("debug", "packet refused", { peer: packet.from, reason: messageOf(error) });
    }
    let inner: Packet | null;
    try {
      inner = readPacket(packet.frame);
    } catch (error) {
      return link.reject(error);
    }
    if (inner && isPayload(inner)) {
      this.#arrive({ from: packet.from, grant, link, hops: packet.hops, payload: inner });
    }
  }

  #arrive(arrival: Arrival): void {
    const { from, payload } = arrival;
    this.#cross({ from, to: this.context.id, payload }, () => this.arrived.emit(arrival));
  }

  #cross(passage: Passage, pass: () => void): void {
    if (this.interference.size === 0) return pass();
    [...this.interference].reduce<() => void>((next, interfere) => () => interfere(passage, next), pass)();
  }
}

function isPayload(packet: Packet): packet is Payload {
  return packet.t === "data" || packet.t === "ack" || packet.t === "note";
}
