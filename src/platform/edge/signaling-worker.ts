import { createSignalingApp } from "../../../signaling/app.ts";
import { closeReasonOf, GOING_AWAY } from "../../../signaling/protocol.ts";
import { joinRefusal } from "../join-refusal.ts";
import { createHub } from "../signaling-hub.ts";
import { siteAssets } from "../site-assets.ts";
import { workerClock } from "./clock.ts";
import { HibernatingSocket } from "./hibernating-socket.ts";
import { workerLog } from "./log.ts";
import { answering } from "./responses.ts";
import {
  clientOf,
  type Fetcher,
  type HibernatableWebSocket,
  type HibernatingState,
  type Namespace,
  switchProtocols,
} from "./runtime.ts";
import { logLevelOf, signalingSettings, type SignalingVariables } from "./settings.ts";

type App = ReturnType<typeof createSignalingApp>;

export interface SignalingEnv extends SignalingVariables {
  readonly SIGNALING: Namespace<Fetcher>;
}

/** The Durable Object that holds every peer's connection. It hibernates between messages, and they stay open. */
export class SignalingHub {
  readonly #state: HibernatingState;
  readonly #variables: SignalingVariables;
  readonly #sockets = new WeakMap<HibernatableWebSocket, HibernatingSocket>();
  #app: App | undefined;

  constructor(state: HibernatingState, env: SignalingVariables) {
    this.#state = state;
    this.#variables = env;
  }

  fetch(request: Request): Promise<Response> {
    return answering(() => this.#wake().fetch(request));
  }

  webSocketMessage(ws: HibernatableWebSocket, data: string | ArrayBuffer): void {
    this.#wake();
    this.#socketOf(ws).receiveMessage(data);
  }

  webSocketClose(ws: HibernatableWebSocket, code: number): void {
    const reason = closeReasonOf(code);
    if (reason === GOING_AWAY) this.#wake(ws);
    this.#socketOf(ws).close(reason);
  }

  webSocketError(ws: HibernatableWebSocket): void {
    this.#socketOf(ws).close();
  }

  /** Not in the constructor, so that a mistake in the settings is answered as an error. */
  #wake(...closing: HibernatableWebSocket[]): App {
    if (this.#app) return this.#app;
    const settings = { ...signalingSettings(this.#variables), log: workerLog(logLevelOf(this.#variables)) };
    const { hub, protection, metrics } = createHub(settings, workerClock(), this.#state.storage.kv);
    const refusalOf = joinRefusal(protection, settings.allowOrigins ?? []);
    for (const ws of new Set([...this.#state.getWebSockets(), ...closing])) {
      const socket = this.#socketOf(ws);
      const { saved } = socket;
      if (saved) hub.restore(socket, saved);
      else socket.close();
    }
    return this.#app = createSignalingApp({
      hub,
      metrics,
      refusal: (request) => refusalOf(clientOf(request), request.headers),
      addressOf: (c) => clientOf(c.req.raw),
      upgrade: (_, accept) =>
        switchProtocols((ws) => {
          this.#state.acceptWebSocket(ws);
          accept(this.#socketOf(ws));
        }),
    });
  }

  #socketOf(ws: HibernatableWebSocket): HibernatingSocket {
    if (!this.#sockets.has(ws)) this.#sockets.set(ws, new HibernatingSocket(ws));
    return this.#sockets.get(ws)!;
  }
}

/** The Worker in front of the hub. It serves the files itself, so that they do not wake the object. */
export function signalingWorker(
  files: Readonly<Record<string, Uint8Array>>,
): { fetch(request: Request, env: SignalingEnv): Response | Promise<Response> } {
  const assets = siteAssets(files);
  return {
    fetch: (request, env) =>
      assets(request) ?? answering(() => env.SIGNALING.getByName("hub").fetch(request)),
  };
}
