// @ts-types="./cloudflare-workers.d.ts"
import { DurableObject } from "cloudflare:workers";
import { badInput, notFound, unreachable } from "../../base/errors.ts";
import { createApi } from "../../api/app.ts";
import { type CoppiceError, messageOf, quote } from "../../base/errors.ts";
import { isIpAddress } from "../../base/origins.ts";
import { offerProtocol } from "../../kit/live/host.ts";
import type { Peer } from "../../peer/peer.ts";
import type { PeerStatus } from "../../peer/status.ts";
import type { Listener } from "../../base/ports.ts";
import type { Answer, Counted, CountQuery, Freshness, Query, Selection } from "../../registry/model/query.ts";
import type { Registration } from "../../registry/model/registration.ts";
import { linkRefusal } from "../join-refusal.ts";
import { joinListening } from "./join.ts";
import { workerLog } from "./log.ts";
import { KeptPools } from "./pools.ts";
import { answering } from "./responses.ts";
import { clientOf, type ObjectState, type ObjectStorage, upgrade } from "./runtime.ts";
import { type PeerSettings, peerSettings, type PeerVariables } from "./settings.ts";

/** Half the default linger, so that an evicted peer is back before the overlay drops its records. */
const ALARM_EVERY_MS = 5_000;
const LINK_PATH = "/link";

interface Running {
  readonly peer: Peer;
  readonly pools: KeptPools;
  readonly api: (request: Request) => Response | Promise<Response>;
}

/**
 * A peer that lives in a Durable Object. Its first use starts it, and an alarm starts it again after any eviction.
 *
 * @example
 * const { records } = await env.PEERS.getByName("edge").lookup("billing");
 */
export class EdgePeer extends DurableObject {
  readonly #name: string;
  readonly #storage: ObjectStorage;
  readonly #variables: PeerVariables;
  #running: Promise<Running> | null = null;
  #listener: Listener | undefined;
  #linkRefusal: ReturnType<typeof linkRefusal> | undefined;

  constructor(state: ObjectState, env: PeerVariables) {
    super(state, env);
    // An object that an alarm wakes may not be told its name.
    this.#name = state.id.name ?? String(state.storage.kv.get("name") ?? "");
    this.#storage = state.storage;
    this.#variables = env;
  }

  /** The records belong to this peer, and stay until they are deregistered or their `ttl` runs out. */
  async register(registrations: Registration | readonly Registration[]): Promise<void> {
    await (await this.#peer()).register(registrations);
  }

  async deregister(name: string, options?: { readonly id?: string }): Promise<number> {
    return (await this.#peer()).deregister(name, options);
  }

  async lookup(name: string, options?: Freshness): Promise<Answer> {
    return (await this.#peer()).lookup(name, options);
  }

  async find(query?: Query): Promise<Answer> {
    return (await this.#peer()).find(query);
  }

  async count(query?: CountQuery): Promise<Counted> {
    return (await this.#peer()).count(query);
  }

  /** As `pool.fetch`, through a pool that this peer keeps. With no instance, it fails at once with `not_found`. */
  async call(
    selection: string | Selection,
    request: Request,
    options?: { readonly timeoutMs?: number },
  ): Promise<Response> {
    return (await this.#start()).pools.fetch(selection, request, options?.timeoutMs);
  }

  async complete(
    prefix: string,
    options?: { readonly limit?: number },
  ): Promise<{ names: string[]; complete: boolean }> {
    return (await this.#peer()).complete(prefix, options);
  }

  async status(): Promise<PeerStatus> {
    return (await this.#peer()).status.get();
  }

  /** Hands its nodes over and says goodbye. It keeps its records, and stays away until it is next used. */
  async leave(): Promise<void> {
    await this.#storage.deleteAlarm();
    // Whoever started it has been told of a failure to join.
    const running = await this.#running?.catch(() => null);
    await running?.peer.close();
    this.#running = null;
  }

  /** Other peers' links, and the HTTP API. */
  fetch(request: Request): Promise<Response> {
    return answering(async () =>
      new URL(request.url).pathname === LINK_PATH
        ? this.#acceptLink(request)
        : (await this.#start()).api(request)
    );
  }

  /** An object whose name was taken out of the settings sets no further alarm, which retires it. */
  async alarm(): Promise<void> {
    const settings = peerSettings(this.#variables);
    if (!settings.names.includes(this.#name)) return;
    await this.#setAlarm();
    await this.#rejoin(settings);
  }

  /** For when no caller waits for the peer. The next alarm tries again. */
  async #rejoin(settings: PeerSettings): Promise<void> {
    await this.#start().catch((error) => {
      workerLog(settings.logLevel, { peer: this.#name })("warn", "could not rejoin", {
        reason: messageOf(error),
      });
    });
  }

  async #peer(): Promise<Peer> {
    return (await this.#start()).peer;
  }

  #start(): Promise<Running> {
    return this.#running ??= this.#join().catch((error) => {
      this.#running = null;
      throw error;
    });
  }

  async #join(): Promise<Running> {
    const name = this.#name;
    const settings = peerSettings(this.#variables);
    const { join, names, advertise, allowHosts, options } = settings;
    if (!names.includes(name)) throw unknownPeer(name);
    this.#storage.kv.put("name", name);
    this.#listener = advertise === null ? undefined : {
      url: `${advertise}/peers/${name}${LINK_PATH}`,
      onSocket: (socket) => socket.close(),
      close: () => Promise.resolve(this.#listener = undefined),
    };
    await this.#setAlarm();
    const log = workerLog(settings.logLevel, { peer: name });
    const peer = await joinListening(join, this.#listener, { ...options, name, log, storage: this.#storage });
    for (const protocol of settings.protocols) offerProtocol(peer, protocol);
    const isOwnHost = (host: string): boolean => allowHosts.includes(host) || isIpAddress(host);
    const api = createApi(peer, { isOwnHost });
    return {
      peer,
      pools: new KeptPools(peer),
      api: (request) => api.fetch(request, { address: clientOf(request) }),
    };
  }

  /** It does not wait for the peer to have joined: two that join at once dial each other. */
  #acceptLink(request: Request): Response {
    if (request.headers.get("upgrade")?.toLowerCase() !== "websocket") {
      throw badInput("this address only takes links from Coppice peers");
    }
    const settings = peerSettings(this.#variables);
    this.#linkRefusal ??= linkRefusal(settings, settings.allowOrigins);
    const refusal = this.#linkRefusal(clientOf(request), request.headers);
    if (refusal) throw refusal;
    void this.#rejoin(settings);
    const listener = this.#listener;
    if (!listener) throw unreachable("this peer takes no links now");
    return upgrade((socket) => listener.onSocket(socket));
  }

  #setAlarm(): Promise<void> {
    return this.#storage.setAlarm(Date.now() + ALARM_EVERY_MS);
  }
}

export function unknownPeer(name: string): CoppiceError {
  return notFound(`there is no edge peer ${quote(name)}; COPPICE_NAME lists those that run`);
}
