import { createServer, IncomingMessage, type RequestListener, type Server } from "node:http";
import { createServer as createTlsServer, type Server as TlsServer } from "node:https";
import type { Socket } from "node:net";
import { badInput, messageOf } from "../../base/errors.ts";
import type { Tls } from "../../base/ports.ts";
import { CONNECTION_LIMITS, ConnectionLimiter, type ConnectionLimits } from "./connection-limiter.ts";
import { RenewableTls } from "./renewable-tls.ts";

/** Longer than the minute after which proxies and Go's clients drop an idle connection themselves. */
const KEEP_ALIVE_MS = 95_000;
const WHOLE_REQUEST_MS = 120_000;
/** Closing at once would reset the connection before the client has read why. */
const REFUSAL_MS = 250;

/** An HTTP or HTTPS server that no one address can fill or stall. It is not listening yet. */
export function createWebServer(
  respond: RequestListener,
  tls: Tls | undefined,
  limits: Partial<ConnectionLimits> = {},
): Server {
  const limiter = new ConnectionLimiter({ ...CONNECTION_LIMITS, ...limits });
  const options = {
    keepAliveTimeout: KEEP_ALIVE_MS,
    requestTimeout: WHOLE_REQUEST_MS,
    // One is made for each complete head, an upgrade's too.
    IncomingMessage: class extends IncomingMessage {
      constructor(socket: Socket) {
        super(socket);
        limiter.established(socket);
      }
    },
  };
  let server: Server;
  try {
    server = tls
      ? createTlsServer({ ...options, cert: tls.cert, key: tls.key }, respond)
      : createServer(options, respond);
  } catch (error) {
    throw badInput(`the TLS certificate and key cannot be used: ${messageOf(error)}`);
  }
  if (tls instanceof RenewableTls) {
    server.once("close", tls.renewed.on((next) => (server as TlsServer).setSecureContext(next)));
  }
  // The server's own listeners get to see only those that are let in.
  const accepters = server.listeners("connection");
  server.removeAllListeners("connection").on("connection", (socket) => {
    const limit = limiter.accept(socket);
    if (limit === null) accepters.forEach((accept) => accept.call(server, socket));
    // Under TLS the reason would cost the handshake that is being refused.
    else if (tls) socket.destroy();
    else refuse(socket, limit);
  });
  server.on("listening", () => {
    const timer = setInterval(() => limiter.sweep(), Math.min(limiter.limits.handshakeMs / 4, 1_000));
    server.once("close", () => clearInterval(timer));
  });
  // `closeAllConnections` would miss those that are still in their TLS handshake.
  return server.on("drained", () => limiter.closeAll());
}

/** Resolves once no connection is left. `drain` ends those that deserve a goodbye. */
export async function closeWebServer(server: Server, drain: () => Promise<unknown>): Promise<void> {
  const closed = new Promise((done) => server.close(done));
  await drain();
  server.emit("drained");
  await closed;
}

function refuse(socket: Socket, limit: string): void {
  const body = JSON.stringify({ error: { code: "rate_limited", message: `over the limit of ${limit}` } });
  const head = ["HTTP/1.1 429 Too Many Requests", "connection: close", "content-type: application/json"];
  const timer = setTimeout(() => socket.destroy(), REFUSAL_MS);
  socket.on("error", () => {}).once("close", () => clearTimeout(timer)).resume();
  socket.end([...head, `content-length: ${body.length}`, "", body].join("\r\n"));
}
