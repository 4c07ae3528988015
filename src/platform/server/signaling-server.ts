import type { RequestListener, Server } from "node:http";
import { createAdaptorServer, upgradeWebSocket } from "@hono/node-server";
import { type WebSocket, WebSocketServer } from "ws";
import { createSignalingApp, type SignalingOptions } from "../../../signaling/app.ts";
import type { Tls } from "../../base/ports.ts";
import { clientAddress } from "../client-address.ts";
import { refuseExposure } from "../exposure.ts";
import { joinRefusal } from "../join-refusal.ts";
import { createHub, type SignalingSettings } from "../signaling-hub.ts";
import { ANY_LOOPBACK_PORT, listenOn, localUrl, parseAddress } from "./address.ts";
import { serverClock } from "./clock.ts";
import { signalingPortLimits } from "./limits.ts";
import { closeWebServer, createWebServer } from "./web-server.ts";
import { OpenSockets, WS_OPTIONS } from "./ws-socket.ts";

export interface SignalingServerOptions extends SignalingSettings {
  /** A free loopback port by default. */
  readonly listen?: string;
  readonly tls?: Tls;
  readonly assets?: SignalingOptions["assets"];
}

export interface SignalingServer extends AsyncDisposable {
  /** What `join` takes. */
  readonly url: string;
  close(): Promise<void>;
}

export async function startSignaling(options: SignalingServerOptions = {}): Promise<SignalingServer> {
  const address = parseAddress(options.listen ?? ANY_LOOPBACK_PORT, "--listen");
  const { hub, protection, metrics } = createHub(options, serverClock);
  refuseExposure({ "--listen": address.host }, protection, "--overlay");
  const refusalOf = joinRefusal(protection, options.allowOrigins ?? []);
  const sockets = new OpenSockets();
  const app = createSignalingApp({
    hub,
    metrics,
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
    createServer: ((_: unknown, respond: RequestListener) =>
      createWebServer(respond, options.tls, signalingPortLimits(options))) as never,
    websocket: { server: new WebSocketServer({ ...WS_OPTIONS, noServer: true }) },
  }) as Server;
  const url = localUrl(options.tls ? "https" : "http", await listenOn(server, address, options.log));

  const close = (): Promise<void> => closeWebServer(server, () => sockets.close());
  return { url, close, [Symbol.asyncDispose]: close };
}
