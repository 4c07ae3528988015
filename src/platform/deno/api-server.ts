import { getRequestListener } from "@hono/node-server";
import type { ApiEnv } from "../../api/access.ts";
import { type ApiOptions, createApi } from "../../api/app.ts";
import { errorResponse } from "../../api/errors.ts";
import type { Host } from "../../api/host.ts";
import { HEALTHZ_PATH, readiness } from "../../api/routes/operating.ts";
import { CoppiceError } from "../../base/errors.ts";
import { isIpAddress, isLoopback, withoutBrackets } from "../../base/origins.ts";
import type { Log, Tls } from "../../base/ports.ts";
import type { Peer } from "../../peer/peer.ts";
import { clientAddress } from "../client-address.ts";
import { isWildcard, type ListenAddress, listenError, listenOn, localUrl } from "../server/address.ts";
import type { ConnectionLimits } from "../server/connection-limiter.ts";
import { closeWebServer, createWebServer } from "../server/web-server.ts";

type Handler = (request: Request, env: ApiEnv["Bindings"]) => Response | Promise<Response>;

export interface ApiServerOptions extends Omit<ApiOptions, "isOwnHost"> {
  /** Without a key: the DNS names that it answers to. */
  readonly allowHosts?: readonly string[];
  readonly tls?: Tls;
  readonly connections?: ConnectionLimits;
}

interface Port {
  readonly url: string;
  close(): Promise<void>;
}

/** How long requests under way may take to finish once the server closes. */
const DRAIN_MS = 1_000;

/** The port of a peer's HTTP API. It is taken before the peer joins, so that a port in use disturbs nobody. */
export class ApiServer implements AsyncDisposable {
  /** Plain HTTP on loopback listens at once. For the rest, wait for this before anything else. */
  readonly listening: Promise<unknown> = Promise.resolve();

  readonly #options: ApiOptions;
  readonly #answer = Promise.withResolvers<Handler>();
  #handler: Handler = async (request, env) =>
    new URL(request.url).pathname === HEALTHZ_PATH
      ? readiness(false)
      : (await this.#answer.promise)(request, env);
  #port: Port | undefined;
  #log: Log | undefined;

  constructor(
    address: ListenAddress,
    { allowHosts = [], tls, connections, ...options }: ApiServerOptions = {},
  ) {
    const names = [address.host, ...allowHosts.map((name) => name.toLowerCase())];
    const isOwnHost = (hostname: string): boolean =>
      names.includes(hostname) || (isWildcard(address) && isIpAddress(hostname));
    this.#options = { ...options, isOwnHost };
    const handle: Handler = (request, env) => this.#handler(request, env);
    const log: Log = (...entry) => this.#log?.(...entry);
    if (isLoopback(address.host) && !tls) {
      this.#port = listenLocally(address, handle);
    } else {
      const port = listenWithLimits(address, tls, handle, log, connections);
      this.listening = port.then((port) => this.#port = port);
    }
  }

  get url(): string {
    return this.#port!.url;
  }

  /** Requests that came early have waited for this. */
  serve(peer: Peer, host?: Host): void {
    this.#log = peer.core.context.log;
    this.#answer.resolve(this.#handler = createApi(peer, this.#options, host).fetch);
  }

  /** It does not wait long for a client that never finishes, such as a watcher that has stopped reading. */
  async [Symbol.asyncDispose](): Promise<void> {
    this.#answer.resolve(() => errorResponse(new CoppiceError("closed", "the peer could not join")));
    await this.#port?.close();
  }
}

/** Deno's own server takes a quarter of the time for a request, but gives no hold on a connection. */
function listenLocally(address: ListenAddress, handle: Handler): Port {
  let server: Deno.HttpServer<Deno.NetAddr>;
  try {
    server = Deno.serve(
      { hostname: withoutBrackets(address.host), port: address.port, onListen() {} },
      (request) =>
        handle(request, { address: clientAddress(undefined, request.headers.get("x-forwarded-for")) }),
    );
  } catch (error) {
    throw listenError(error, address);
  }
  return {
    url: localUrl("http", { ...address, port: server.addr.port }),
    close: () => briefly(server.shutdown()).then(() => server.unref()),
  };
}

async function listenWithLimits(
  address: ListenAddress,
  tls: Tls | undefined,
  handle: Handler,
  log: Log,
  limits: ConnectionLimits | undefined,
): Promise<Port> {
  const respond = getRequestListener((request, { incoming: { socket } }) => {
    return handle(request, {
      address: clientAddress(socket.remoteAddress, request.headers.get("x-forwarded-for")),
    });
  }, { overrideGlobalObjects: false });
  const server = createWebServer(respond, tls, limits);
  return {
    url: localUrl(tls ? "https" : "http", await listenOn(server, address, log)),
    close: () => closeWebServer(server, () => briefly(new Promise((done) => server.once("close", done)))),
  };
}

async function briefly(work: Promise<unknown>): Promise<void> {
  const patience = Promise.withResolvers<void>();
  const timer = setTimeout(patience.resolve, DRAIN_MS);
  await Promise.race([work, patience.promise]);
  clearTimeout(timer);
}
