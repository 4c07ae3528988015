import type { RequestListener, Server } from "node:http";
import { createAdaptorServer, upgradeWebSocket } from "@hono/node-server";
import { type WebSocket, WebSocketServer } from "ws";
import { badInput } from "../../base/bad-input.ts";
import { createSignalingApp, type SignalingOptions } from "../../../signaling/app.ts";
import { Hub } from "../../../signaling/hub.ts";
import { type IceOptions, iceProblem, iceServersFor } from "../../../signaling/ice.ts";
import { type Duration, parsePeriod } from "../../base/duration.ts";
import type { Log } from "../../base/ports/log.ts";
import type { Tls } from "../../base/ports/tls.ts";
import { admissionTo } from "../../auth/admission.ts";
import { clientAddress } from "../client-address.ts";
import { refuseExposure } from "../exposure.ts";
import { joinRefusal } from "../join-refusal.ts";
import { ANY_LOOPBACK_PORT, listenOn, localUrl, parseAddress } from "./address.ts";
import { serverClock } from "./clock.ts";
import { closeWebServer, createWebServer } from "./web-server.ts";
import { OpenSockets, WS_OPTIONS } from "./ws-socket.ts";

export interface SignalingServerOptions extends IceOptions {
  /** A free loopback port by default. */
  readonly listen?: string;
  /** The unit of the overlay's timings. One second by default. */
  readonly period?: Duration;
  /** Without a key: the origins of pages that may join, besides loopback. */
  readonly allowOrigins?: readonly string[];
  /** Whether the tabs of its console accept chaos. */
  readonly allowChaos?: boolean;
  /** The attributes to index. */
  readonly indexes?: readonly string[];
  /** `"published"` runs the paper's rules instead of Coppice's, as an experiment. */
  readonly rules?: "coppice" | "published";
  /** The ids of the keyed overlays that it carries. Without any it carries one overlay, which anyone may join. */
  readonly overlays?: readonly string[];
  /** Lets it serve other machines though it carries no keyed overlay. */
  readonly insecure?: boolean;
  readonly tls?: Tls;
  readonly assets?: SignalingOptions["assets"];
  /** For its own failures. */
  readonly log?: Log;
}

export interface SignalingServer extends AsyncDisposable {
  /** What `join` takes. */
  readonly url: string;
  close(): Promise<void>;
}

export async function startSignaling(options: SignalingServerOptions = {}): Promise<SignalingServer> {
  const { listen = ANY_LOOPBACK_PORT, period = "1s", allowChaos = false, indexes = [] } = options;
  const address = parseAddress(listen, "--listen");
  const settings = {
    periodMs: parsePeriod(period),
    allowChaos,
    indexes: [...indexes],
    rules: options.rules,
    turnOnly: options.turnOnly,
  };
  const problem = iceProblem(options);
  if (problem) throw badInput(problem);
  const iceServers = iceServersFor(options, Date.now);
  const admission = admissionTo(options.overlays ?? [], Date.now);
  const protection = { keyed: admission !== undefined, insecure: options.insecure };
  refuseExposure({ "--listen": address.host }, protection, "--overlay");
  const refusalOf = joinRefusal(protection, options.allowOrigins ?? []);
  const sockets = new OpenSockets();
  const app = createSignalingApp({
    hub: new Hub({ settings, iceServers, admission, clock: serverClock, random: Math.random }),
    // Other machines can only come through a proxy, or it would not have started.
    refusal: ({ headers }) => refusalOf(clientAddress(undefined, headers.get("x-forwarded-for")), headers),
    addressOf: (c) => clientAddress(c.env.incoming.socket.remoteAddress, c.req.header("x-forwarded-for")),
    assets: options.assets,
    upgrade: (c, accept) =>
      upgradeWebSocket(c, { onOpen: (_, { raw }) => accept(sockets.adopt(raw as WebSocket)) }),
  });
  const server = createAdaptorServer({
    fetch: app.fetch,
    overrideGlobalObjects: false,
    createServer: ((_: unknown, respond: RequestListener) => createWebServer(respond, options.tls)) as never,
    websocket: { server: new WebSocketServer({ ...WS_OPTIONS, noServer: true }) },
  }) as Server;
  const url = localUrl(options.tls ? "https" : "http", await listenOn(server, address, options.log));

  const close = (): Promise<void> => closeWebServer(server, () => sockets.close());
  return { url, close, [Symbol.asyncDispose]: close };
}
