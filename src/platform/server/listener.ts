import { WebSocketServer } from "ws";
import { statusOf } from "../../api/errors.ts";
import { badInput, mustBe } from "../../base/errors.ts";
import { parseUrl } from "../../base/origins.ts";
import type { Listener, Log, Tls } from "../../base/ports.ts";
import { clientAddress } from "../client-address.ts";
import { type Protection, refuseExposure } from "../exposure.ts";
import { linkRefusal } from "../join-refusal.ts";
import type { PeerLimitOptions } from "../limit-options.ts";
import { isWildcard, type ListenAddress, listenOn, localUrl } from "./address.ts";
import { connectionLimits, linkRatePerAddress } from "./limits.ts";
import { closeWebServer, createWebServer } from "./web-server.ts";
import { type OpenSockets, WS_OPTIONS } from "./ws-socket.ts";

export interface ListenerOptions extends Protection, PeerLimitOptions {
  /** The address that other peers are told, where it differs. */
  readonly advertise?: string;
  readonly tls?: Tls;
  readonly log?: Log;
}

/** Accepts other peers' links. */
export async function listenForPeers(
  address: ListenAddress,
  options: ListenerOptions,
  sockets: OpenSockets,
): Promise<Listener> {
  const { advertise, tls } = options;
  const advertised = advertise === undefined ? null : checkAdvertised(advertise);
  refuseExposure({ "--listen": address.host, "--advertise": advertised?.hostname }, options, "--token");
  if (!advertised && isWildcard(address)) {
    throw badInput(
      `other peers cannot dial ${address.host}; add --advertise ws://HOST:PORT with an address that they can`,
    );
  }
  const server = createWebServer(
    (_, response) => {
      response.writeHead(426).end("This port takes links from Coppice peers. The HTTP API is at --http.\n");
    },
    tls,
    connectionLimits(options),
  );
  const refusalOf = linkRefusal(options, [], linkRatePerAddress(options));
  const upgrades = new WebSocketServer({
    ...WS_OPTIONS,
    noServer: true,
    verifyClient({ origin, req: { socket, headers } }, answer) {
      const client = clientAddress(socket.remoteAddress, headers["x-forwarded-for"]?.toString());
      const refusal = refusalOf(client, new Headers(origin ? { origin } : {}));
      if (refusal) answer(false, statusOf(refusal), refusal.message, { "Content-Type": "text/plain" });
      else answer(true);
    },
  });
  server.on("upgrade", (request, socket, head) => {
    upgrades.handleUpgrade(request, socket, head, (ws) => listener.onSocket(sockets.adopt(ws)));
  });
  const bound = await listenOn(server, address, options.log);
  const listener: Listener = {
    url: advertised?.href ?? localUrl(tls ? "wss" : "ws", bound),
    onSocket: (socket) => socket.close(),
    close: () => closeWebServer(server, () => sockets.close()),
  };
  return listener;
}

function checkAdvertised(text: string): URL {
  const url = parseUrl(text.replace(/^http/, "ws"));
  if (url && /^wss?:$/.test(url.protocol)) return url;
  throw mustBe("--advertise", "an address such as wss://peer.example.org", text);
}
