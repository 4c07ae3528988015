import { createSignalingApp } from "../../../signaling/app.ts";
import { joinRefusal } from "../join-refusal.ts";
import { createHub } from "../signaling-hub.ts";
import { siteAssets } from "../site-assets.ts";
import { workerClock } from "./clock.ts";
import { answering } from "./responses.ts";
import { clientOf, type Fetcher, type Namespace, upgrade } from "./runtime.ts";
import { signalingSettings, type SignalingVariables } from "./settings.ts";

export interface SignalingEnv extends SignalingVariables {
  readonly SIGNALING: Namespace<Fetcher>;
}

/** The Durable Object that holds every peer's connection. It stores nothing: after an eviction the peers redial. */
export class SignalingHub {
  readonly #variables: SignalingVariables;
  #app: ReturnType<typeof createSignalingApp> | undefined;

  constructor(_state: unknown, env: SignalingVariables) {
    this.#variables = env;
  }

  fetch(request: Request): Promise<Response> {
    return answering(() => (this.#app ??= this.#createApp()).fetch(request));
  }

  #createApp(): ReturnType<typeof createSignalingApp> {
    const settings = signalingSettings(this.#variables);
    const { hub, protection } = createHub(settings, workerClock());
    const refusalOf = joinRefusal(protection, settings.allowOrigins ?? []);
    return createSignalingApp({
      hub,
      refusal: (request) => refusalOf(clientOf(request), request.headers),
      addressOf: (c) => clientOf(c.req.raw),
      upgrade: (_, accept) => upgrade(accept),
    });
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
