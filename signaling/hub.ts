import type { Admission } from "./admission.ts";
import { type Clock, type Connection, PeerConnection } from "./connection.ts";
import { SIGNALING_LIMITS as LIMITS } from "./limits.ts";
import { type IceServer, REDIAL_MS, type Settings, type Welcome } from "./protocol.ts";
import { RateLimiter, TemporaryBans } from "./rate-limits.ts";

export type { Admission, Connection };

export interface HubOptions {
  readonly settings: Settings;
  readonly clock: Clock;
  readonly random: () => number;
  /** Asked for each welcome, since TURN credentials are short-lived. */
  readonly iceServers?: (peer: string) => IceServer[];
  /** Without it there is one overlay, and anyone may join. */
  readonly admission?: Admission;
}

const CARDS_PER_WELCOME = 16;

/** Introduces the peers of each overlay to each other, and relays for those that cannot link directly. */
export class Hub {
  /** The admitted peers, by overlay and id. */
  readonly #rooms = new Map<string, Map<string, PeerConnection>>();
  readonly #perAddress = new Map<string, number>();
  readonly #failures = new RateLimiter(LIMITS.failedHandshakesPerAddress);
  readonly #bans = new TemporaryBans();
  readonly #settledAt: number;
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
    const { clock, admission } = this.options;
    const peer: PeerConnection = new PeerConnection(connection, clock, admission, {
      bans: this.#bans,
      admitted: () => this.#admit(peer),
      incumbent: (overlay, id) => this.#rooms.get(overlay)?.get(id),
      welcome: () => this.#welcomeFor(peer),
      neighbour: (id) => this.#roomOf(peer).get(id),
      revoked: () => this.#roomOf(peer).forEach((other) => other.isInForce()),
      ended: () => {
        this.#count(address, -1);
        if (peer.id === "" && address !== undefined) this.#failures.add(address, clock.now());
        if (this.#roomOf(peer).get(peer.id) === peer) this.#roomOf(peer).delete(peer.id);
      },
    });
    this.#count(address, 1);
    const limit = this.#limitPassedBy(address);
    if (limit) peer.refuse({ code: "limit_exceeded", message: `the server is at its limit of ${limit}` });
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
    const { settings, clock, random, iceServers } = this.options;
    const others = [...this.#roomOf(peer).values()].filter((other) => other !== peer && other.card);
    const cards: Uint8Array[] = [];
    while (cards.length < CARDS_PER_WELCOME && others.length > 0) {
      const [other] = others.splice(Math.floor(random() * others.length), 1);
      if (other.isInForce()) cards.push(other.card!);
    }
    const settlingMs = Math.max(0, this.#settledAt - clock.now());
    return { type: "welcome", settings, cards, iceServers: iceServers?.(peer.id) ?? [], settlingMs };
  }
}
