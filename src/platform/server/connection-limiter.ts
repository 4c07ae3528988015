import type { Socket } from "node:net";
import { type Rate, TokenBucket } from "../../../signaling/rate-limits.ts";
import { LIMITS } from "../../base/limits.ts";
import { clientAddress } from "../client-address.ts";

export interface ConnectionLimits {
  readonly connections: number;
  /** This and the next two are for one address. Loopback is exempt, since a proxy's clients all come from there. */
  readonly connectionsPerAddress: number;
  readonly handshakesPerAddress: number;
  readonly arrivals: Rate;
  /** For TLS and the head of the first request. */
  readonly handshakeMs: number;
  /** How long a client may take none of what it was sent. */
  readonly unreadMs: number;
}

export const CONNECTION_LIMITS: ConnectionLimits = {
  connections: 16_000,
  connectionsPerAddress: 2_500,
  handshakesPerAddress: 1_000,
  arrivals: { perSecond: 500, burst: 2_500 },
  handshakeMs: LIMITS.handshakeMs,
  unreadMs: 60_000,
};

interface AddressUsage {
  connections: number;
  handshakes: number;
  arrivedAt: number;
  readonly arrivals: TokenBucket;
}

interface Connection {
  /** Once it is established, the one that answers are written to. */
  socket: Socket;
  readonly usage: AddressUsage | undefined;
  isEstablished: boolean;
  /** Its arrival, and then the last time that it was seen to keep up. */
  progressAt: number;
  bytesTaken: number;
}

/** Keeps count of a server's connections, and ends those that stall. */
export class ConnectionLimiter {
  /** By the client's address and port, which a TLS socket shares with the one under it. */
  readonly #connections = new Map<string, Connection>();
  readonly #usageByAddress = new Map<string, AddressUsage>();

  constructor(readonly limits: ConnectionLimits) {}

  /** Returns the limit that it is over and the way to raise it, or null. */
  accept(socket: Socket): string | null {
    const usage = this.#usageOf(socket);
    const limit = this.#limitReached(usage);
    if (limit !== null) return limit;
    const connection = { socket, usage, isEstablished: false, progressAt: performance.now(), bytesTaken: 0 };
    const name = nameOf(socket);
    this.#connections.set(name, connection);
    if (usage) usage.connections++, usage.handshakes++;
    socket.once("close", () => {
      if (this.#connections.get(name) === connection) this.#connections.delete(name);
      if (usage) usage.connections--, usage.handshakes -= Number(!connection.isEstablished);
    });
    return null;
  }

  established(socket: Socket): void {
    const connection = this.#connections.get(nameOf(socket));
    if (!connection || connection.isEstablished) return;
    Object.assign(connection, { socket, isEstablished: true, progressAt: performance.now() });
    if (connection.usage) connection.usage.handshakes--;
  }

  closeAll(): void {
    for (const { socket } of this.#connections.values()) socket.destroy();
  }

  sweep(): void {
    const { handshakeMs, unreadMs, arrivals } = this.limits;
    const now = performance.now();
    for (const connection of this.#connections.values()) {
      const { socket, isEstablished } = connection;
      const bytesTaken = socket.bytesWritten - socket.writableLength;
      if (isEstablished && (socket.writableLength === 0 || bytesTaken > connection.bytesTaken)) {
        Object.assign(connection, { bytesTaken, progressAt: now });
      }
      if (now - connection.progressAt > (isEstablished ? unreadMs : handshakeMs)) socket.destroy();
    }
    const refillMs = 1000 * arrivals.burst / arrivals.perSecond;
    for (const [address, { connections, arrivedAt }] of this.#usageByAddress) {
      if (connections === 0 && now - arrivedAt > refillMs) this.#usageByAddress.delete(address);
    }
  }

  #usageOf({ remoteAddress }: Socket): AddressUsage | undefined {
    const address = clientAddress(remoteAddress);
    if (address === undefined) return undefined;
    const usage = this.#usageByAddress.get(address) ??
      { connections: 0, handshakes: 0, arrivedAt: 0, arrivals: new TokenBucket(this.limits.arrivals) };
    usage.arrivedAt = performance.now();
    this.#usageByAddress.set(address, usage);
    return usage;
  }

  #limitReached(usage: AddressUsage | undefined): string | null {
    const { connections, connectionsPerAddress, handshakesPerAddress, arrivals } = this.limits;
    if (this.#connections.size >= connections) return `${connections} connections; raise --max-connections`;
    if (!usage) return null;
    const limit = usage.connections >= connectionsPerAddress
      ? `${connectionsPerAddress} connections`
      : usage.handshakes >= handshakesPerAddress
      ? `${handshakesPerAddress} unfinished handshakes`
      : !usage.arrivals.spend(1, usage.arrivedAt) && `${arrivals.perSecond} new connections a second`;
    return limit ? `${limit} from one address; raise --max-connections-per-address` : null;
  }
}

function nameOf({ remoteAddress, remotePort }: Socket): string {
  return `${remoteAddress} ${remotePort}`;
}
