import type { PeerId } from "../../actors/address.ts";
import { ID_IN_USE } from "../../signaling/protocol.ts";
import type { Credentials } from "../auth/credentials.ts";
import type { PeerContext } from "../base/context.ts";
import { messageOf } from "../base/errors.ts";
import { LIMITS } from "../base/limits.ts";
import type { Socket } from "../base/ports.ts";
import { Topic } from "../base/topic.ts";
import type { Card, LinkKind } from "./card.ts";
import type { Connector } from "./connector.ts";
import { HANDSHAKE_LIMITS, HandshakeLimiter, type LinkLimits } from "./handshake-limiter.ts";
import { Link } from "./link.ts";
import type { Packet } from "./wire.ts";

/** A way that has not connected by now is joined by the relay, so that failing ICE delays nothing for long. */
const HEAD_START_MS = 400;
const CONNECT_MS = 10_000;
/** Two links that open this close together were dialed at once, and both ends must keep the same one. */
const CROSSED_MS = 5_000;

const SPARE = "the link can be spared";

interface Failures {
  readonly count: number;
  readonly retryAt: number;
}

/** Keeps at most one link to each peer, of the best kind that works. */
export class Links {
  readonly opened = new Topic<[card: Card]>();
  readonly lost = new Topic<[peer: PeerId, reason: string]>();
  /** Either end found that it could spare the link. That says nothing of the peer's health. */
  readonly retired = new Topic<[peer: PeerId]>();
  /** A link came or went, for whatever reason. */
  readonly changed = new Topic();
  /** A peer hung up, because it has a working link to another run of this one. */
  readonly turnedAway = new Topic();
  /** Every way to the peer failed. */
  readonly unreachable = new Topic<[peer: PeerId]>();
  /** Just before `received`, for what must be up to date when a packet is handled. */
  readonly arriving = new Topic();
  readonly received = new Topic<[link: Link, packet: Packet]>();

  readonly #limiter: HandshakeLimiter;
  readonly #connectors: Connector[] = [];
  readonly #current = new Map<PeerId, Link>();
  readonly #all = new Set<Link>();
  /** Open, but not listened to until the link that has their peer's id has proved dead. */
  readonly #contenders = new Set<Link>();
  readonly #attempts = new Map<string, AbortController>();
  /** Peers whose own socket has arrived, and is about to be a link. */
  readonly #greeting = new Set<PeerId>();
  readonly #failures = new Map<PeerId, Failures>();
  readonly #errors = new Map<PeerId, Partial<Record<LinkKind, string>>>();

  constructor(
    private readonly context: PeerContext,
    private readonly card: Card,
    private readonly credentials: Credentials | null,
    readonly limits: LinkLimits = { ...LIMITS, ...HANDSHAKE_LIMITS },
  ) {
    this.#limiter = new HandshakeLimiter(context.clock, limits);
    credentials?.renewed.on(() => this.#all.forEach((link) => link.showPass()));
    credentials?.tokens.revoked.on((revocations) => {
      for (const link of this.#all) link.tellOf(revocations);
      this.closeLapsed();
    });
  }

  /** In order of preference. */
  add(connector: Connector): void {
    this.#connectors.push(connector);
    connector.onSocket = (socket, from) => {
      if (!this.#limiter.answers(socket, connector.kind)) return;
      if (from) this.#greeting.add(from);
      this.#greet(socket, connector.kind, null)
        .catch((error) =>
          this.context.log("debug", "incoming link failed", { peer: from, reason: messageOf(error) })
        )
        .then(() => from && this.#greeting.delete(from));
    };
  }

  to(peer: PeerId): Link | undefined {
    return this.#current.get(peer);
  }

  peers(): PeerId[] {
    return [...this.#current.keys()];
  }

  lastError(peer: PeerId): string | null {
    const errors = Object.entries(this.#errors.get(peer) ?? {});
    return errors.map(([kind, reason]) => `${kind}: ${reason}`).join("; ") || null;
  }

  /** Starts on a link, or on a better one than the relay. Cheap to call often. */
  dial(card: Card): void {
    if (this.context.clock.stopped) return;
    const kind = this.#current.get(card.id)?.kind;
    if ((kind && kind !== "relay") || card.id === this.context.id || this.#greeting.has(card.id)) return;
    if (this.context.clock.now() < (this.#failures.get(card.id)?.retryAt ?? 0)) return;
    const ways = this.#waysTo(card).filter((way) => way.kind !== kind);
    if (ways.some((way) => this.#attempts.has(attemptKey(card, way)))) {
      // An attempt that hangs must not keep the relay from being tried again.
      if (this.#failures.has(card.id)) this.#tryRelay(card, ways);
    } else if (ways.length > 0) this.#attempt(card, ways);
    else if (!kind) {
      if (!this.#errors.has(card.id)) this.#noteError(card.id, this.#connectors[0].kind, "cannot reach it");
      this.#fail(card.id);
    }
  }

  drop(peer: PeerId, reason: string): void {
    const link = this.#current.get(peer);
    this.#current.delete(peer);
    this.changed.emit();
    link?.close(reason);
  }

  /** Packets of other peers may be on their way over it, and those peers would not know to send them again. */
  retire(peer: PeerId): void {
    this.#current.get(peer)?.drain(SPARE);
    this.#current.delete(peer);
    this.changed.emit();
    this.retired.emit(peer);
  }

  /** Closes the links of those whose tokens have expired or been revoked. */
  closeLapsed(): void {
    for (const link of this.#all) link.checkGrant();
  }

  forget(peer: PeerId): void {
    this.#failures.delete(peer);
    this.#errors.delete(peer);
  }

  close(): void {
    this.#current.clear();
    for (const attempt of this.#attempts.values()) attempt.abort();
    for (const link of this.#all) link.close("the peer closed");
    for (const connector of this.#connectors) connector.close();
  }

  #waysTo(card: Card): Connector[] {
    return this.#connectors.filter((way) => card.links.includes(way.kind) && way.canReach(card));
  }

  #tryRelay(card: Card, ways: readonly Connector[]): void {
    const relay = ways.find(({ kind }) => kind === "relay");
    if (relay && !this.#current.has(card.id)) this.#attempt(card, [relay]);
  }

  /** Direct ways are tried one after another: a WebSocket that is merely slow is no reason to start on WebRTC. */
  #attempt(card: Card, [way, ...rest]: readonly Connector[]): void {
    const { clock } = this.context;
    const key = attemptKey(card, way);
    if (this.#attempts.has(key)) return;

    const attempt = new AbortController();
    this.#attempts.set(key, attempt);
    const timers = [
      clock.after(CONNECT_MS, () => attempt.abort()),
      clock.after(HEAD_START_MS, () => this.#tryRelay(card, rest)),
    ];
    const finish = (): void => {
      this.#attempts.delete(key);
      for (const cancel of timers) cancel();
    };
    way.connect(card, attempt.signal).then((socket) => this.#greet(socket, way.kind, card.id)).then(
      finish,
      (error) => {
        finish();
        const reason = attempt.signal.aborted ? "no answer" : messageOf(error);
        clock.run(() => {
          const kind = this.#current.get(card.id)?.kind;
          if (kind && kind !== "relay") return;
          const left = rest.filter((other) => other.kind !== kind);
          this.#noteError(card.id, way.kind, reason);
          if (left.length > 0) this.#attempt(card, left);
          else this.#fail(card.id);
        });
      },
    );
  }

  /** The latest error of each kind of link, since the first usually says more than the relay's "absent". */
  #noteError(peer: PeerId, kind: LinkKind, reason: string): void {
    this.#errors.set(peer, { ...this.#errors.get(peer), [kind]: reason });
  }

  #fail(peer: PeerId): void {
    const { clock, periodMs } = this.context;
    const count = (this.#failures.get(peer)?.count ?? 0) + 1;
    const linked = this.#current.has(peer);
    const pauseMs = Math.min(2 ** count / 32, linked ? 30 : 1) * Math.min(periodMs, 2000);
    this.#failures.set(peer, { count, retryAt: clock.now() + pauseMs });
    if (!linked) this.unreachable.emit(peer);
  }

  #greet(socket: Socket, kind: LinkKind, expected: PeerId | null): Promise<void> {
    if (this.context.clock.stopped) return Promise.resolve(socket.close());
    return new Promise((resolve, reject) => {
      const self = { card: this.card, credentials: this.credentials, limiter: this.#limiter };
      const link = new Link(this.context, socket, kind, expected !== null, self, {
        opened: (link) => {
          const { id } = link.remote;
          if (id === this.context.id || id !== (expected ?? id)) {
            return link.close("another peer answers there now");
          }
          this.#admit(link);
          resolve();
        },
        received: (link, packet) => {
          if (this.#contenders.has(link)) return;
          this.arriving.emit();
          this.received.emit(link, packet);
        },
        closed: (link, reason) => {
          reject(new Error(reason));
          this.#all.delete(link);
          if (!this.#contenders.delete(link) && reason === ID_IN_USE) this.turnedAway.emit();
          if (!link.remote || this.#current.get(link.remote.id) !== link) return;
          this.#current.delete(link.remote.id);
          this.changed.emit();
          if (reason === SPARE) return this.retired.emit(link.remote.id);
          this.#noteError(link.remote.id, kind, reason);
          this.lost.emit(link.remote.id, reason);
        },
      });
      this.#all.add(link);
      if (expected === null) this.#keepWithinLimits(link);
    });
  }

  /** The oldest handshake gives way, so that connections which say nothing cannot shut honest peers out. */
  #keepWithinLimits(newest: Link): void {
    const { links, linksInHandshake } = this.limits;
    if (this.#all.size - this.#current.size > linksInHandshake) {
      this.#all.values().find((link) => !link.remote)
        ?.close(`over the limit of ${linksInHandshake} links in their handshake; raise --max-links`);
    }
    if (this.#all.size > links) newest.close(`the peer is at its limit of ${links} links; raise --max-links`);
  }

  /** A restarted peer replaces its last link, which may have died unnoticed. A copy of a running one must not. */
  #admit(link: Link): void {
    const { id, session, guest } = link.remote;
    const rival = this.#current.get(id);
    if (!rival || rival.remote.session === session || guest) return this.#keepBetter(link);
    this.#contenders.add(link);
    rival.askIfThere((isThere) => {
      if (!this.#contenders.has(link)) return;
      if (!isThere) return void (this.#contenders.delete(link), this.#keepBetter(link));
      this.context.log("warn", "link refused", { peer: id, reason: ID_IN_USE });
      link.close(ID_IN_USE);
    });
  }

  #keepBetter(link: Link): void {
    const peer = link.remote.id;
    const rival = this.#current.get(peer);
    const crossed = rival?.remote.session === link.remote.session &&
      link.openedAt - rival.openedAt < CROSSED_MS;
    if (crossed && this.#rank(rival) > this.#rank(link)) return link.close("a better link exists");
    this.#current.set(peer, link);
    this.changed.emit();
    if (link.kind !== "relay") this.forget(peer);
    rival?.close("a better link exists");
    this.opened.emit(link.remote);
  }

  /**
   * The same at both ends. Kinds rank as the peer that cannot be dialed lists them, or else the lower id. Within a
   * kind the link that the lower id dialed wins, except by WebRTC, whose attempts never cross.
   */
  #rank({ kind, dialed, remote }: Link): number {
    const isLower = this.context.id < remote.id;
    const [lower, higher] = isLower ? [this.card, remote] : [remote, this.card];
    const { links } = lower.address !== null && higher.address === null ? higher : lower;
    return -2 * links.indexOf(kind) + (kind !== "webrtc" && dialed === isLower ? 1 : 0);
  }
}

function attemptKey({ id, session }: Card, { kind }: Connector): string {
  return `${id} ${session} ${kind}`;
}
