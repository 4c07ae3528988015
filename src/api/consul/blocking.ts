import type { Context } from "hono";
import QuickLRU from "quick-lru";
import { hashText } from "../../base/digest.ts";
import { mustBe } from "../../base/errors.ts";
import { parseGoDuration } from "../../formats/consul/check.ts";
import type { Peer } from "../../peer/peer.ts";
import type { Selection } from "../../registry/model/query.ts";
import { type Consistency, consistencyOf, freshnessHeaders } from "./consistency.ts";

const DEFAULT_WAIT = "5m";
const LONGEST_WAIT_MS = 600_000;
const REMEMBERED_QUERIES = 10_000;
const DIGEST_SPAN = 2 ** 20;

interface Reading {
  readonly body: unknown;
  /** The body in another order, to be sent in its place. Distances waver, and must not raise the index. */
  readonly sorted?: unknown;
  readonly age?: number;
}

export interface BlockingQuery {
  /** Tells it from queries that have other answers. */
  readonly key: string;
  /** The records that its answer depends on, besides the members. */
  readonly selection?: Selection;
  read(consistency: Consistency): Reading | Promise<Reading>;
}

/** Consul's long polls. A query's index rises when its answer changes, and only then. */
export class BlockingQueries {
  /** The latest index of each query. */
  readonly #latest = new QuickLRU<string, { digest: number; index: number }>({ maxSize: REMEMBERED_QUERIES });
  #changes = 0;

  async answer(c: Context, peer: Peer, query: BlockingQuery): Promise<Response> {
    const { clock, random } = peer.core.context;
    const known = c.req.query("index") || "0";
    if (!/^\d{1,20}$/.test(known)) {
      throw mustBe("index", "a whole number", known);
    }
    const waitMs = Math.min(parseGoDuration(c.req.query("wait") || DEFAULT_WAIT, "wait"), LONGEST_WAIT_MS);
    const asked = consistencyOf(c);
    // A stale view may lack the change that has just been heard of, and nothing would tell of it again.
    const fresh = asked.stale ? { stale: 0 } : asked;
    const read = async (consistency: Consistency) => {
      const { body, sorted, age } = await query.read(consistency);
      const json = JSON.stringify(body);
      return {
        json: sorted ? JSON.stringify(sorted) : json,
        age,
        index: this.#indexOf(query.key, hashText(json)),
      };
    };

    // The jitter keeps clients that started together from returning together.
    const until = clock.now() + waitMs * (1 + random() / 16);
    let answer = await read(asked);
    if (answer.index === Number(known)) {
      using changes = new Changes(peer, query.selection, until, c.req.raw.signal);
      while (answer.index === Number(known) && !changes.isOver) {
        await changes.next();
        if (!c.req.raw.signal.aborted) answer = await read(changes.isOver ? asked : fresh);
      }
    }
    return c.body(answer.json, 200, {
      "content-type": "application/json",
      "x-consul-index": String(answer.index),
      "x-consul-knownleader": "true",
      ...freshnessHeaders(c, answer.age),
    });
  }

  /** The low bits are the answer's own, so that an index from another peer, or from before a restart, is not mistaken. */
  #indexOf(key: string, digest: number): number {
    const last = this.#latest.get(key);
    const index = last?.digest === digest ? last.index : ++this.#changes * DIGEST_SPAN + digest % DIGEST_SPAN;
    this.#latest.set(key, { digest, index });
    return index;
  }
}

/** Says when an answer may have changed. However many changes come during one reading, they cost one more. */
class Changes implements Disposable {
  isOver = false;
  #failure: unknown;
  #changed = Promise.withResolvers<void>();
  readonly #stops: (() => unknown)[];

  constructor(peer: Peer, selection: Selection | undefined, until: number, signal: AbortSignal) {
    const { context: { clock }, overlay: { members } } = peer.core;
    const ending = new AbortController();
    const end = (): void => {
      this.isOver = true;
      this.#changed.resolve();
    };
    this.#stops = [() => ending.abort(), members.changed.on(() => this.#changed.resolve())];
    clock.sleep(until - clock.now(), AbortSignal.any([signal, ending.signal])).then(end, end);
    const fail = (error: unknown): void => {
      this.#failure = error;
      end();
    };
    if (selection) this.#follow(peer, selection, ending.signal).then(end, fail);
  }

  /** Rejects if the watch has failed. An unchanged answer would only make the client ask again at once. */
  async next(): Promise<void> {
    await this.#changed.promise;
    if (this.#failure) throw this.#failure;
    if (!this.isOver) this.#changed = Promise.withResolvers();
  }

  [Symbol.dispose](): void {
    for (const stop of this.#stops) stop();
  }

  async #follow(peer: Peer, selection: Selection, signal: AbortSignal): Promise<void> {
    let isSynced = false;
    for await (const { type } of peer.watch(selection, { signal })) {
      // `synced` counts too, for what changed between the first reading and the start of the watch.
      isSynced ||= type === "synced";
      if (isSynced) this.#changed.resolve();
    }
  }
}
