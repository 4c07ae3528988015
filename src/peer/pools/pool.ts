import type { PeerContext } from "../../base/context.ts";
import "../../base/dispose-symbols.ts";
import { CoppiceError, quote, timedOut } from "../../base/errors.ts";
import type { Heartbeat } from "../../base/heartbeat.ts";
import { EVERYTHING } from "../../base/ranges.ts";
import { Deadline, type WaitOptions } from "../../base/retry.ts";
import { abortable, closedError } from "../../base/scheduler.ts";
import { Topic } from "../../base/topic.ts";
import { isolated } from "../../base/uncaught.ts";
import type { Selection, ServiceRecord } from "../../registry/model/query.ts";
import type { Feed } from "../../registry/query/feed.ts";
import type { Transport } from "../../transport/transport.ts";
import type { Channel } from "../channels/channel.ts";
import type { Channels } from "../channels/channels.ts";
import type { Locator } from "../distance/locator.ts";
import { Call, type Errand } from "./call.ts";
import { Errands } from "./errands.ts";
import { Instances, type Surroundings } from "./instances.ts";
import { ReplayableStream } from "./replayable-stream.ts";
import { type CallInit, outgoingOf } from "./request.ts";

/** What a pool needs of its peer. */
interface Host {
  readonly context: PeerContext;
  readonly transport: Pick<Transport, "card" | "credentials">;
  readonly heartbeat: Heartbeat;
  readonly channels: Channels;
  readonly pools: Set<Instances>;
  watch(selection: Selection): Feed;
  locator(): Promise<Locator>;
  standing(): Surroundings;
}

/**
 * The live records of a selection, and a way to choose among them and call them.
 *
 * @example
 * await using pool = await peer.pool("render");
 * const response = await pool.fetch("/jobs", { method: "POST", body });
 */
export class Pool implements AsyncDisposable, Disposable {
  readonly #host: Host;
  readonly #selection: Selection;
  readonly #instances: Instances;
  readonly #errands: Errands;
  readonly #closed = new AbortController();
  readonly #changed = new Topic<[readonly ServiceRecord[]]>();
  readonly #stopPulses: () => void;
  /** Null after it has failed, until the next period. */
  #feed: Feed | null = null;
  #announced = { records: [] as readonly ServiceRecord[], stale: false };

  private constructor(host: Host, selection: Selection, locator: Locator) {
    const { context, heartbeat, channels, transport } = this.#host = host;
    this.#selection = selection;
    this.#instances = new Instances(context, () => host.standing(), locator);
    this.#errands = new Errands(channels, transport);
    host.pools.add(this.#instances);
    let reviewed = heartbeat.periods;
    this.#stopPulses = heartbeat.pulsed.on(() => {
      if (reviewed !== heartbeat.periods) this.#review();
      reviewed = heartbeat.periods;
    });
  }

  /** Resolves once it holds every record that matches. */
  static async open(host: Host, selection: Selection, options: WaitOptions = {}): Promise<Pool> {
    const { clock } = host.context;
    const deadline = new Deadline(host.context, options);
    const pool = new Pool(host, structuredClone(selection), await host.locator());
    const late = (): never => {
      throw timedOut(`the records of ${pool.#subject} could not be read in time; the overlay may be mending`);
    };
    try {
      await abortable(clock.within(deadline.leftMs, pool.#watch(), late), options.signal);
      await abortable(clock.within(deadline.leftMs, pool.#instances.locate(), () => {}), options.signal);
      return pool;
    } catch (error) {
      pool.close();
      throw error;
    }
  }

  /** The same list until it changes. */
  get records(): readonly ServiceRecord[] {
    return this.#instances.records;
  }

  /** The overlay is out of reach, and `records` are those that were last known. */
  get stale(): boolean {
    return !this.#feed?.isSynced || this.#instances.isStale;
  }

  /** The record that a call would go to now. */
  readonly pick = (): ServiceRecord | undefined => this.#instances.choose()?.record;

  /** Calls the listener now, and after each change of `records` or `stale`. Returns the way to stop. */
  readonly subscribe = (listener: (records: readonly ServiceRecord[]) => void): () => void => {
    const tell = isolated(listener);
    this.#announce();
    tell(this.records);
    return this.#changed.on(tell);
  };

  /** As the standard `fetch`, but the pool chooses the host, and tries another where that is safe. */
  readonly fetch = async (input: string | URL | Request = "/", init: CallInit = {}): Promise<Response> => {
    const request = await outgoingOf(input, init);
    const signal = init.signal ?? (input instanceof Request ? input.signal : undefined);
    const stream = request.body instanceof ReplayableStream ? request.body : null;
    let response: Response | undefined;
    try {
      const call = this.#call(this.#errands.fetching(request), { signal, timeoutMs: init.timeoutMs });
      return response = await call.run(this.#subject, this.#closed.signal);
    } finally {
      stream?.settle(response !== undefined);
    }
  };

  /** Opens a channel to the `onConnect` of an instance. */
  async connect<Message = unknown>(options: WaitOptions = {}): Promise<Channel<Message>> {
    const call = this.#call(this.#errands.connecting(), options);
    return await call.run(this.#subject, this.#closed.signal) as Channel<Message>;
  }

  /** Calls that have found an instance go on. A pool also closes with its peer. */
  close(): void {
    this.#closed.abort(new CoppiceError("closed", "the pool is closed"));
    this.#stopPulses();
    this.#feed?.end();
    this.#host.pools.delete(this.#instances);
  }

  [Symbol.dispose](): void {
    this.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return Promise.resolve(this.close());
  }

  get #subject(): string {
    const { name, prefix, where = [] } = this.#selection;
    const names = name !== undefined ? quote(name) : prefix ? `a name under ${quote(prefix)}` : "any name";
    return where.length > 0 ? `${names} with ${where.map(quote).join(", ")}` : names;
  }

  #call<Result>(errand: Errand<Result>, options: WaitOptions): Call<Result> {
    const { context, heartbeat } = this.#host;
    if (context.clock.stopped) throw closedError();
    this.#closed.signal.throwIfAborted();
    heartbeat.poke();
    return new Call(context, this.#instances, errand, options);
  }

  /** Resolves once the watch has caught up, and follows it from then on. */
  #watch(): Promise<void> {
    const feed = this.#feed = this.#host.watch(this.#selection);
    const refreshSoon = this.#host.context.clock.coalesce(() => this.#refresh());
    return new Promise((resolve, reject) => {
      const follow = async (): Promise<void> => {
        for await (const { type } of feed) {
          if (type === "synced") resolve(this.#refresh());
          else refreshSoon();
        }
        // Only closing ends a watch without an error.
        this.close();
        throw closedError();
      };
      follow().catch((error) => (this.#feed = null, reject(error)));
    });
  }

  /** Once a period. Working everything out afresh is also what mends corruption. */
  #review(): void {
    if (!this.#feed) this.#host.context.clock.spawn(this.#watch());
    this.#refresh();
  }

  #refresh(): void {
    if (this.#closed.signal.aborted) return;
    if (this.#feed?.isSynced) this.#instances.follow(this.#feed.within(EVERYTHING));
    this.#host.context.clock.spawn(this.#instances.locate());
    this.#announce();
  }

  #announce(): void {
    const { records, stale } = this;
    if (records === this.#announced.records && stale === this.#announced.stale) return;
    this.#announced = { records, stale };
    this.#changed.emit(records);
  }
}
