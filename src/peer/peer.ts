import { keyOf } from "../../actors/labels.ts";
import type { HealthStatus, RecordRef } from "../../actors/record.ts";
import { type Grant, requireRight, requireWriting, type Right } from "../auth/grant.ts";
import "../base/dispose-symbols.ts";
import { unsupported } from "../base/errors.ts";
import type { WaitOptions } from "../base/retry.ts";
import { abortable, closedError } from "../base/scheduler.ts";
import type {
  Answer,
  Counted,
  CountQuery,
  Freshness,
  Query,
  Selection,
  ServiceRecord,
} from "../registry/model/query.ts";
import { checkName } from "../registry/model/registration.ts";
import type { WatchEvent } from "../registry/query/feed.ts";
import type { Verdict } from "../registry/verify/protocol.ts";
import type { RepairReport } from "../registry/verify/repair.ts";
import type { Channel } from "./channels/channel.ts";
import { FETCH_MARK, listenerFor } from "./channels/protocol.ts";
import type { Completions, PeerCore } from "./core.ts";
import { Handlers } from "./handlers.ts";
import type { HostingPeer } from "./hosting-peer.ts";
import type { PeerView } from "./inspect/inspector.ts";
import { checkOffers, checkTarget, type Offer } from "./offers.ts";
import type { Calling } from "./options.ts";
import type { Pool } from "./pools/pool.ts";
import { type PeerStatus, StatusCell } from "./status.ts";

export interface RegisterOptions extends WaitOptions {
  /** A token's id. A hosting peer withdraws the records when that token is revoked. */
  readonly onBehalfOf?: string;
}

/** What `register` gives back. */
export interface Service extends AsyncDisposable {
  /** Registers it again, which starts its `ttl` anew. */
  renew(options?: WaitOptions): Promise<void>;
  /** Tells its TTL checks how it is, `passing` by default. Resolves once every peer sees that. */
  report(status?: HealthStatus, options?: WaitOptions & { readonly output?: string }): Promise<void>;
  withdraw(options?: WaitOptions): Promise<void>;
}

/**
 * One participant in an overlay.
 *
 * @example
 * await using peer = await join("http://127.0.0.1:7400");
 * await peer.register({ name: "render/eu/gpu-1", endpoint: "wss://gpu-1.example.org" });
 * const { records, complete } = await peer.find({ prefix: "render/" });
 */
export class Peer<Core extends PeerCore = HostingPeer> implements AsyncDisposable {
  readonly id: string;
  readonly status: StatusCell<PeerStatus>;

  readonly #release: () => Promise<void>;
  readonly #load: () => Promise<Calling>;
  readonly #handlers: Handlers;
  #closing: Promise<void> | null = null;

  /** `core` is for the HTTP API, the console and experiments. Its shape is not a stable interface. */
  constructor(readonly core: Core, release: () => Promise<void>, load: () => Promise<Calling>) {
    const { context, transport, heartbeat, channels } = core;
    this.id = context.id;
    this.#release = release;
    this.#load = load;
    this.status = new StatusCell(() => {
      const lapse = transport.credentials?.tokens.lapseOf(transport.credentials.grant);
      return {
        id: this.id,
        kind: transport.card.kind,
        ...core.standing(),
        ...(this.#closing && { ready: false }),
        ...(lapse && { ready: false, lapsed: lapse.message }),
        signaling: transport.signaling.some((server) => server.connected),
      };
    });
    this.#handlers = new Handlers(({ key, id }) =>
      core.owner.table.get({ key, owner: this.id, id }) !== undefined
    );
    channels.listenerOf = (target) => this.#listenerOf(target);
    heartbeat.pulsed.on(() => {
      this.status.refresh();
      this.#handlers.sweep();
    });
  }

  /** What its token allows. Null in an overlay without a key. */
  get grant(): Grant | null {
    return this.core.transport.credentials?.grant ?? null;
  }

  /** Resolves once every peer can find the records. One bad record refuses them all. */
  async register(offers: Offer | readonly Offer[], options?: RegisterOptions): Promise<Service> {
    const { registrations, listeners } = checkOffers(offers);
    const onBehalfOf = options?.onBehalfOf;
    if (onBehalfOf) registrations.forEach((registration) => Object.assign(registration, { onBehalfOf }));
    const refs: RecordRef[] = registrations.map(({ key, id }) => ({ key, owner: this.id, id }));
    const renew = (options?: WaitOptions): Promise<void> =>
      this.#run("write", () => {
        requireWriting(this.grant, registrations.map(({ name }) => name));
        return this.#handlers.set(refs, listeners, () => this.core.register(registrations, options));
      }, options);
    const withdraw = (options?: WaitOptions): Promise<void> =>
      this.#run("write", () => this.core.owner.withdraw(this.id, refs, options), options);
    const report: Service["report"] = (status = "passing", options) =>
      this.#run("write", () => this.core.report(refs, status, options?.output), options);
    // So that a tab which cannot load what serves them offers nothing.
    if (listeners.some((listener) => listener?.fetch)) await this.#load();
    await renew(options);
    return {
      renew,
      report,
      withdraw,
      [Symbol.asyncDispose]: () => this.#closing ? Promise.resolve() : withdraw(),
    };
  }

  /** Withdraws this peer's records of that name, or the one with that id. Returns how many there were. */
  deregister(name: string, options: WaitOptions & { readonly id?: string } = {}): Promise<number> {
    return this.#run("write", async () => {
      requireWriting(this.grant, [checkName(name)]);
      const refs = this.core.owner.records(this.id, keyOf(name)).filter(({ id }) =>
        id === (options.id ?? id)
      );
      await this.core.owner.withdraw(this.id, refs, options);
      return refs.length;
    }, options);
  }

  /**
   * Opens a channel to the `onConnect` of a record.
   *
   * @example
   * const { records } = await peer.lookup("chat/ada");
   * using channel = await peer.connect(records[0]);
   */
  connect<Message = unknown>(
    record: Pick<ServiceRecord, "name" | "id" | "owner">,
    options?: WaitOptions,
  ): Promise<Channel<Message>> {
    const connect = () => this.core.channels.connect(checkTarget(record), options);
    return this.#run("read", connect, options) as Promise<Channel<Message>>;
  }

  /**
   * Keeps the records of a name or a selection at hand, to choose among them and call them.
   *
   * @example
   * await using pool = await peer.pool({ name: "render", where: ["vram>=16"] });
   * const response = await pool.fetch("/jobs", { method: "POST", body });
   */
  pool(selection: string | Selection, options?: WaitOptions): Promise<Pool> {
    const open = async (): Promise<Pool> => {
      const { Pool } = await this.#load();
      const wanted = selection && typeof selection === "object" ? selection : { name: selection ?? "" };
      return Pool.open(this.core, wanted, options);
    };
    return this.#run("read", open, options);
  }

  /** The records of one name, in any letter case. */
  lookup(name: string, options?: WaitOptions & Freshness): Promise<Answer> {
    return this.find({ name: name ?? "", stale: options?.stale, view: options?.view }, options);
  }

  /** One page of results. Pass its `next` as `after` for the following one. */
  find(query: Query = {}, options?: WaitOptions): Promise<Answer> {
    return this.#run("read", () => this.core.find(query, options), options);
  }

  /** How many records match, and with `by`, how many have each value of that attribute. */
  count(query: CountQuery = {}, options?: WaitOptions): Promise<Counted> {
    return this.#run("read", () => this.core.count(query, options), options);
  }

  /** The names that continue a prefix, each once. */
  complete(prefix: string, options: WaitOptions & { readonly limit?: number } = {}): Promise<Completions> {
    return this.#run("read", () => this.core.complete({ prefix, limit: options.limit }, options), options);
  }

  /** A `put` for each present record, `synced`, and then the changes. It ends when the signal aborts or the peer closes. */
  watch(
    selection: Selection = {},
    { signal }: { readonly signal?: AbortSignal } = {},
  ): AsyncIterableIterator<WatchEvent> {
    this.#require("read");
    const feed = this.core.watch(selection);
    const end = (): void => feed.end();
    signal?.addEventListener("abort", end);
    feed.ended.on(() => signal?.removeEventListener("abort", end));
    if (signal?.aborted) end();
    return feed;
  }

  /** Whether the whole tree is legitimate, and the faults if not. The verdict is gathered after this call. */
  verify(options?: WaitOptions): Promise<Verdict> {
    return this.#run("read", () => this.core.verify(options), options);
  }

  /** Mends the tree now rather than over the next sweeps, and reports what changed. */
  repair(options?: WaitOptions): Promise<RepairReport> {
    return this.#run("host", () => this.core.repair(options), options);
  }

  /** The live members. With `all`, those that are dead or have left too. */
  peers(options: WaitOptions & { readonly all?: boolean } = {}): Promise<PeerView[]> {
    return this.#run("read", () => this.core.peers(options), options);
  }

  /** Bans a token throughout the overlay, closes its links and drops its records. `createRevocation` makes the argument. */
  revoke(revocation: string): void {
    if (this.#closing) throw closedError();
    const { credentials } = this.core.transport;
    if (!credentials) {
      throw unsupported("this overlay has no key, and so no tokens to revoke");
    }
    credentials.tokens.learn([String(revocation)]);
  }

  /** Drops the records of an owner that is gone for good, whatever their linger. Returns how many there were. */
  forget(owner: string, options?: WaitOptions): Promise<number> {
    return this.#run("host", () => this.core.forget(owner, options), options);
  }

  /** Changes the name that lists of peers show. */
  rename(name: string): void {
    if (this.#closing) throw closedError();
    this.core.rename(checkName(name));
  }

  /** Hands its nodes over and says goodbye. Afterwards no timer or socket is left. */
  close(): Promise<void> {
    return this.#closing ??= this.core.leave().finally(this.#release).finally(() => {
      this.#handlers.clear();
      this.status.refresh();
    });
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #listenerOf(target: RecordRef): ((channel: Channel) => unknown) | undefined {
    if (listenerFor(target) === "onConnect") return this.#handlers.of(target)?.onConnect;
    const handler = this.#handlers.of({ ...target, id: target.id.slice(FETCH_MARK.length) })?.fetch;
    return handler && (async (channel) => (await this.#load()).serveRequest(this.core, channel, handler));
  }

  /** The other peers check too. This is for the error's sake. */
  #require(right: Right): void {
    if (this.#closing) throw closedError();
    requireRight(this.core.transport.credentials?.grantInForce() ?? null, right);
  }

  #run<T>(right: Right, work: () => Promise<T>, options: WaitOptions | undefined): Promise<T> {
    try {
      this.#require(right);
      this.core.heartbeat.poke();
      return abortable(work(), options?.signal);
    } catch (error) {
      return Promise.reject(error);
    }
  }
}
