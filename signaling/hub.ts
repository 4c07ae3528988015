import type { Admission } from "./admission.ts";
import {
  CHECK_TICKET_EVERY_MS,
  type Clock,
  type Connection,
  PeerConnection,
  type SavedPeer,
} from "./connection.ts";
import { SIGNALING_LIMITS as LIMITS } from "./limits.ts";
import { CARDS_PER_WELCOME, type IceServer, REDIAL_MS, type Settings, type Welcome } from "./protocol.ts";
import { RateLimiter, TemporaryBans } from "./rate-limits.ts";

export type { Admission, Connection, SavedPeer };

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
}

/** Short of the minute after which proxies commonly close a silent WebSocket. */
export const QUIET_MS = 55_000;

/** Introduces the peers of each overlay to each other, and relays for those that cannot link directly. */
export class Hub {
  /** The admitted peers, by overlay and id. */
  readonly #rooms = new Map<string, Map<string, PeerConnection>>();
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

  /** `address` is the client's, where that is known and is not loopback. */
  accept(connection: Connection, address?: string): void {
    const peer = this.#adopt(connection, address);
    if (this.options.hibernates && this.#limitPassedBy(address)) this.#sweep();
    const limit = this.#limitPassedBy(address);
    if (limit) peer.refuse({ code: "limit_exceeded", message: `the server is at its limit of ${limit}` });
  }

  /** Carries on with a connection that was admitted before the hub hibernated. */
  restore(connection: Connection, saved: SavedPeer): void {
    const peer = this.#adopt(connection, saved.address);
    peer.restore(saved);
    this.#admit(peer);
    // This was no restart, so nobody is on the way back.
    this.#settledAt = -Infinity;
  }

  #adopt(connection: Connection, address: string | undefined): PeerConnection {
    const { clock, admission, hibernates = false } = this.options;
    const peer: PeerConnection = new PeerConnection(connection, clock, admission, {
      bans: this.#bans,
      hibernates,
      admitted: (proof) => {
        connection.save?.({ id: peer.id, overlay: peer.overlay, card: peer.card, address, proof });
        this.#admit(peer);
      },
      incumbent: (overlay, id) => this.#rooms.get(overlay)?.get(id),
      welcome: () => this.#welcomeFor(peer),
      neighbour: (id) => this.#roomOf(peer).get(id),
      revoked: () => this.#roomOf(peer).forEach((other) => other.isInForce()),
      wentAway: () => this.#roomOf(peer).forEach((other) => other.tellOfDeparture(peer)),
      ended: () => {
        this.#count(address, -1);
        if (peer.id === "" && address !== undefined) this.#failures.add(address, clock.now());
        if (this.#roomOf(peer).get(peer.id) === peer) this.#roomOf(peer).delete(peer.id);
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
    for (const room of this.#rooms.values()) room.forEach((peer) => peer.isInForce());
  }

  #count(address: string | undefined, change: number): void {
    this.#connections += change;
    if (address === undefined) return;
    const fromThere = (this.#perAddress.get(address) ?? 0) + change;
    if (fromThere > 0) this.#perAddress.set(address, fromThere);
    else this.#perAddress.delete(address);
  }

  #limitPassedBy(address: string | undefined): string | null {
    if (this.#connections > LIMITS.connections) return `${LIMITS.connections} connections`;
    if (address === undefined) return null;
    if (this.#perAddress.get(address)! > LIMITS.connectionsPerAddress) {
      return `${LIMITS.connectionsPerAddress} connections from one address`;
    }
    if (!this.#failures.isSpent(address, this.options.clock.now())) return null;
    return `${LIMITS.failedHandshakesPerAddress.perSecond} failed handshakes a second from one address`;
  }

  #roomOf({ overlay }: PeerConnection): Map<string, PeerConnection> {
    if (!this.#rooms.has(overlay)) this.#rooms.set(overlay, new Map());
    return this.#rooms.get(overlay)!;
  }

  #admit(peer: PeerConnection): void {
    const room = this.#roomOf(peer);
    // The peer's last connection may have died unnoticed.
    if (room.get(peer.id) !== peer) room.get(peer.id)?.end();
    room.set(peer.id, peer);
  }

  #welcomeFor(peer: PeerConnection): Welcome {
    const { settings, clock, random, iceServers, hibernates } = this.options;
    const others = [...this.#roomOf(peer).values()].filter((other) => other !== peer && other.card);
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
