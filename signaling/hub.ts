import type { Admission, Refusal } from "./admission.ts";
import {
  CHECK_TICKET_EVERY_MS,
  type Clock,
  type Connection,
  PeerConnection,
  type SavedPeer,
} from "./connection.ts";
import { SIGNALING_LIMITS as LIMITS } from "./limits.ts";
import {
  CARDS_PER_WELCOME,
  encode,
  type IceServer,
  REDIAL_MS,
  type Settings,
  type Welcome,
} from "./protocol.ts";
import { RateLimiter, TemporaryBans } from "./rate-limits.ts";
import { Room } from "./room.ts";

export type { Admission, Connection, SavedPeer };

/** What may be said of a peer. A token is only ever named by its id. */
export interface Visitor {
  readonly peer?: string;
  readonly token?: string;
  readonly address?: string;
}

/** Is told what the hub does, for its log and its metrics. */
export interface HubObserver {
  admitted(visitor: Visitor, role: "member" | "guest", isRenewal: boolean): void;
  refused(visitor: Visitor, refusal: Refusal): void;
  /** The statement was news. */
  revoked(revocation: string, toldBy: string): void;
  relayed(bytes: number): void;
  /** A frame was for a peer that is absent or behind. */
  undelivered(): void;
}

export interface HubOptions {
  readonly settings: Settings;
  readonly clock: Clock;
  readonly random: () => number;
  /** Asked for each welcome, since TURN credentials are short-lived. */
  readonly iceServers?: (peer: string) => IceServer[];
  /** Without it there is one overlay, and anyone may join. */
  readonly admission?: Admission;
  /** It may lose its memory whenever no timer is set. So it sets none while idle, and asks its peers to keep quiet. */
  readonly hibernates?: boolean;
  readonly maxConnections?: number;
  readonly maxConnectionsPerAddress?: number;
  readonly observer?: HubObserver;
}

/** Short of the minute after which proxies commonly close a silent WebSocket. */
export const QUIET_MS = 55_000;

/** Introduces the peers of each overlay to each other, and relays for those that cannot link directly. */
export class Hub {
  /** The admitted peers, by overlay. */
  readonly #rooms = new Map<string, Room>();
  readonly #perAddress = new Map<string, number>();
  readonly #failures = new RateLimiter(LIMITS.failedHandshakesPerAddress);
  readonly #bans = new TemporaryBans();
  #settledAt: number;
  #sweptAt = -Infinity;
  #connections = 0;

  constructor(private readonly options: HubOptions) {
    this.#settledAt = options.clock.now() + 1.5 * Math.min(REDIAL_MS, options.settings.periodMs);
  }

  /** How many peers are admitted. */
  get size(): number {
    return [...this.#rooms.values()].reduce((sum, room) => sum + room.size, 0);
  }

  /** How many of those are members. */
  get members(): number {
    return [...this.#rooms.values()].reduce((sum, room) => sum + room.members().length, 0);
  }

  /** With those that are still in their handshake. */
  get connections(): number {
    return this.#connections;
  }

  get maxConnections(): number {
    return this.options.maxConnections ?? LIMITS.connections;
  }

  /** `address` is the client's, where that is known and is not loopback. */
  accept(connection: Connection, address?: string): void {
    const peer = this.#adopt(connection, address);
    if (this.options.hibernates && this.#limitPassedBy(address)) this.#sweep();
    const limit = this.#limitPassedBy(address);
    if (limit) peer.refuse({ code: "limit_exceeded", message: `the server is at its limit of ${limit}` });
  }

  /** For a connection that the platform will not let in. */
  turnAway(connection: Connection, refusal: Refusal, address?: string): void {
    this.options.observer?.refused({ address }, refusal);
    connection.send(encode({ type: "refused", ...refusal }));
    connection.close();
  }

  /** Carries on with a connection that was admitted before the hub hibernated. */
  restore(connection: Connection, saved: SavedPeer): void {
    const peer = this.#adopt(connection, saved.address);
    peer.restore(saved);
    this.#roomOf(peer).admit(peer);
    // This was no restart, so nobody is on the way back.
    this.#settledAt = -Infinity;
  }

  #adopt(connection: Connection, address: string | undefined): PeerConnection {
    const { clock, admission, observer, hibernates = false } = this.options;
    const peer: PeerConnection = new PeerConnection(connection, clock, admission, {
      bans: this.#bans,
      hibernates,
      admitted: (proof, isRenewal) => {
        connection.save?.({ id: peer.id, overlay: peer.overlay, card: peer.card, address, proof });
        this.#roomOf(peer).admit(peer);
        const visitor = { peer: peer.id, token: peer.token, address };
        observer?.admitted(visitor, peer.card ? "member" : "guest", isRenewal);
      },
      refused: (refusal, id) => observer?.refused({ peer: id, token: peer.token, address }, refusal),
      relayed: (bytes) => observer?.relayed(bytes),
      undelivered: () => observer?.undelivered(),
      incumbent: (overlay, id) => this.#rooms.get(overlay)?.get(id),
      welcome: () => this.#welcomeFor(peer),
      neighbour: (id) => this.#roomOf(peer).get(id),
      revoked: (news) => {
        for (const revocation of news) observer?.revoked(revocation, peer.id);
        this.#roomOf(peer).endLapsed();
      },
      wentAway: () => this.#roomOf(peer).members().forEach((other) => other.tellOfDeparture(peer)),
      ended: () => {
        this.#count(address, -1);
        if (peer.id === "" && address !== undefined) this.#failures.add(address, clock.now());
        this.#roomOf(peer).remove(peer);
      },
    });
    this.#count(address, 1);
    return peer;
  }

  /** With no timer to cut them off, silent peers whose tokens have expired could take up all the room. */
  #sweep(): void {
    const now = this.options.clock.now();
    if (now - this.#sweptAt < CHECK_TICKET_EVERY_MS) return;
    this.#sweptAt = now;
    for (const room of this.#rooms.values()) room.endLapsed();
  }

  #count(address: string | undefined, change: number): void {
    this.#connections += change;
    if (address === undefined) return;
    const fromThere = (this.#perAddress.get(address) ?? 0) + change;
    if (fromThere > 0) this.#perAddress.set(address, fromThere);
    else this.#perAddress.delete(address);
  }

  #limitPassedBy(address: string | undefined): string | null {
    const { maxConnections, options: { maxConnectionsPerAddress = LIMITS.connectionsPerAddress } } = this;
    if (this.#connections > maxConnections) return `${maxConnections} connections; raise --max-connections`;
    if (address === undefined) return null;
    if (this.#perAddress.get(address)! > maxConnectionsPerAddress) {
      return `${maxConnectionsPerAddress} connections from one address; raise --max-connections-per-address`;
    }
    if (!this.#failures.isSpent(address, this.options.clock.now())) return null;
    return `${LIMITS.failedHandshakesPerAddress.perSecond} failed handshakes a second from one address`;
  }

  #roomOf({ overlay }: PeerConnection): Room {
    if (!this.#rooms.has(overlay)) this.#rooms.set(overlay, new Room());
    return this.#rooms.get(overlay)!;
  }

  #welcomeFor(peer: PeerConnection): Welcome {
    const { settings, clock, random, iceServers, hibernates } = this.options;
    const others = this.#roomOf(peer).members().filter((other) => other !== peer);
    const cards: Uint8Array[] = [];
    while (cards.length < CARDS_PER_WELCOME && others.length > 0) {
      const [other] = others.splice(Math.floor(random() * others.length), 1);
      if (other.isInForce()) cards.push(other.card!);
    }
    const settlingMs = Math.max(0, this.#settledAt - clock.now());
    const quiet = hibernates && { quietMs: QUIET_MS };
    return {
      type: "welcome",
      settings,
      cards,
      iceServers: iceServers?.(peer.id) ?? [],
      settlingMs,
      ...quiet,
    };
  }
}
