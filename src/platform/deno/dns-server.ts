import { Buffer } from "node:buffer";
import { createSocket, type Socket as UdpSocket } from "node:dgram";
import { once } from "node:events";
import { createServer, type Socket } from "node:net";
import { type DnsOptions, Resolver } from "../../api/dns/resolve.ts";
import { messageOf } from "../../base/errors.ts";
import { withoutBrackets } from "../../base/origins.ts";
import type { Log } from "../../base/ports.ts";
import type { Peer } from "../../peer/peer.ts";
import { isWildcard, type ListenAddress, listenError, listenOn } from "../server/address.ts";
import { reply } from "./dns-wire.ts";

const IDLE_MS = 10_000;
const MOST_CONNECTIONS = 256;
/** Past this many at once, UDP queries are dropped, and their senders ask again. */
const MOST_QUERIES = 4_096;
const LENGTH_BYTES = 2;

/** A peer's DNS port, UDP and TCP. Like the HTTP port, it is taken before the peer joins. */
export class DnsServer implements AsyncDisposable {
  readonly #tcp = createServer({ allowHalfOpen: true }, (socket) => void this.#serveConnection(socket));
  readonly #udp: UdpSocket;
  readonly #connections = new Set<Socket>();
  readonly #resolver = Promise.withResolvers<Resolver>();
  readonly #log: Log = (...entry) =>
    void this.#resolver.promise.then(({ peer }) => peer.core.context.log(...entry));
  #address: ListenAddress;
  #queries = 0;

  private constructor(address: ListenAddress, private readonly options: DnsOptions) {
    this.#address = address;
    this.#udp = createSocket(address.host.startsWith("[") ? "udp6" : "udp4");
    this.#udp.on("message", (message, sender) => void this.#answerDatagram(message, sender));
    this.#udp.on("error", (error) => this.#noteLostClient(error));
  }

  static async listen(address: ListenAddress, options: DnsOptions = {}): Promise<DnsServer> {
    const server = new DnsServer(address, options);
    try {
      server.#address = await listenOn(server.#tcp, address, server.#log);
      server.#udp.bind(server.address.port, withoutBrackets(address.host));
      await once(server.#udp, "listening").catch((error) =>
        Promise.reject(listenError(error, server.address))
      );
      return server;
    } catch (error) {
      await server[Symbol.asyncDispose]();
      // The port that was free for TCP was not for UDP.
      if (address.port === 0 && (error as { code?: string }).code === "port_in_use") {
        return this.listen(address, options);
      }
      throw error;
    }
  }

  get address(): ListenAddress {
    return this.#address;
  }

  /** Queries that came early have waited for this. */
  serve(peer: Peer): void {
    const { host } = this.#address;
    this.#resolver.resolve(
      new Resolver(peer, { ...this.options, ...(!isWildcard(this.#address) && { host }) }),
    );
  }

  async [Symbol.asyncDispose](): Promise<void> {
    for (const socket of this.#connections) socket.destroy();
    await Promise.all(
      [this.#udp, this.#tcp].map((port) => new Promise<void>((done) => port.close(() => done()))),
    );
  }

  async #answerDatagram(
    message: Buffer,
    { address, port }: { address: string; port: number },
  ): Promise<void> {
    if (this.#queries >= MOST_QUERIES) return;
    this.#queries++;
    try {
      const answer = await this.#reply(message, "udp");
      if (answer) this.#udp.send(answer, port, address);
    } catch (error) {
      this.#noteLostClient(error);
    } finally {
      this.#queries--;
    }
  }

  /** One query at a time, and no faster than the client reads. */
  async #serveConnection(socket: Socket): Promise<void> {
    this.#connections.add(socket);
    // The loop below throws its errors.
    socket.on("error", () => {}).setTimeout(IDLE_MS, () => socket.destroy());
    try {
      if (this.#connections.size > MOST_CONNECTIONS) return;
      for await (const message of messagesFrom(socket)) {
        const answer = await this.#reply(message, "tcp");
        if (!answer) return;
        const length = Buffer.alloc(LENGTH_BYTES);
        length.writeUInt16BE(answer.length);
        await new Promise((written) => socket.write(Buffer.concat([length, answer]), written));
      }
    } catch (error) {
      this.#noteLostClient(error);
    } finally {
      this.#connections.delete(socket);
      socket.destroy();
    }
  }

  async #reply(message: Buffer, transport: "udp" | "tcp"): Promise<Buffer | null> {
    try {
      return await reply(await this.#resolver.promise, message, transport);
    } catch (error) {
      this.#log("error", "DNS reply failed", { error: messageOf(error) });
      return null;
    }
  }

  /** It has gone, or the server closed meanwhile. Neither is a fault of the server's. */
  #noteLostClient(error: unknown): void {
    this.#log("debug", "DNS client lost", { error: messageOf(error) });
  }
}

async function* messagesFrom(socket: Socket): AsyncGenerator<Buffer> {
  let held = Buffer.alloc(0);
  for await (const chunk of socket) {
    held = Buffer.concat([held, chunk]);
    while (held.length >= LENGTH_BYTES) {
      const end = LENGTH_BYTES + held.readUInt16BE();
      if (held.length < end) break;
      yield held.subarray(LENGTH_BYTES, end);
      held = held.subarray(end);
    }
  }
}
