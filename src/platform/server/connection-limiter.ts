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

interface Origin {
  connections: number;
  handshakes: number;
  arrivedAt: number;
  readonly arrivals: TokenBucket;
}

interface Connection {
  /** Once it has greeted, the one that answers are written to. */
  socket: Socket;
  readonly origin: Origin | undefined;
  hasGreeted: boolean;
  /** Its arrival, and then the last time that it was seen to keep up. */
  wellAt: number;
  bytesTaken: number;
}

/** Keeps count of a server's connections, and ends those that stall. */
export class ConnectionLimiter {
  /** By the client's address and port, which a TLS socket shares with the one under it. */
  readonly #connections = new Map<string, Connection>();
  readonly #origins = new Map<string, Origin>();

  constructor(readonly limits: ConnectionLimits) {}

  /** Returns the limit that it is over, or null. */
  arrive(socket: Socket): string | null {
    const origin = this.#originOf(socket);
    const limit = this.#limitReached(origin);
    if (limit !== null) return limit;
    const connection = { socket, origin, hasGreeted: false, wellAt: performance.now(), bytesTaken: 0 };
    const name = nameOf(socket);
    this.#connections.set(name, connection);
    if (origin) origin.connections++, origin.handshakes++;
    socket.once("close", () => {
      if (this.#connections.get(name) === connection) this.#connections.delete(name);
      if (origin) origin.connections--, origin.handshakes -= Number(!connection.hasGreeted);
    });
    return null;
  }

  greeted(socket: Socket): void {
    const connection = this.#connections.get(nameOf(socket));
    if (!connection || connection.hasGreeted) return;
    Object.assign(connection, { socket, hasGreeted: true, wellAt: performance.now() });
    if (connection.origin) connection.origin.handshakes--;
  }

  dismissAll(): void {
    for (const { socket } of this.#connections.values()) socket.destroy();
  }

  sweep(): void {
    const { handshakeMs, unreadMs, arrivals } = this.limits;
    const now = performance.now();
    for (const connection of this.#connections.values()) {
      const { socket, hasGreeted } = connection;
      const bytesTaken = socket.bytesWritten - socket.writableLength;
      if (hasGreeted && (socket.writableLength === 0 || bytesTaken > connection.bytesTaken)) {
        Object.assign(connection, { bytesTaken, wellAt: now });
      }
      if (now - connection.wellAt > (hasGreeted ? unreadMs : handshakeMs)) socket.destroy();
    }
    const refillMs = 1000 * arrivals.burst / arrivals.perSecond;
    for (const [address, { connections, arrivedAt }] of this.#origins) {
      if (connections === 0 && now - arrivedAt > refillMs) this.#origins.delete(address);
    }
  }

  #originOf({ remoteAddress }: Socket): Origin | undefined {
    const address = clientAddress(remoteAddress);
    if (address === undefined) return undefined;
    const origin = this.#origins.get(address) ??
      { connections: 0, handshakes: 0, arrivedAt: 0, arrivals: new TokenBucket(this.limits.arrivals) };
    origin.arrivedAt = performance.now();
    this.#origins.set(address, origin);
    return origin;
  }

  #limitReached(origin: Origin | undefined): string | null {
    const { connections, connectionsPerAddress, handshakesPerAddress, arrivals } = this.limits;
    if (this.#connections.size >= connections) return `${connections} connections`;
    if (!origin) return null;
    const limit = origin.connections >= connectionsPerAddress
      ? `${connectionsPerAddress} connections`
      : origin.handshakes >= handshakesPerAddress
      ? `${handshakesPerAddress} unfinished handshakes`
      : !origin.arrivals.spend(1, origin.arrivedAt) && `${arrivals.perSecond} new connections a second`;
    return limit ? `${limit} from one address` : null;
  }
}

function nameOf({ remoteAddress, remotePort }: Socket): string {
  return `${remoteAddress} ${remotePort}`;
}
