import type { Context } from "hono";
import QuickLRU from "quick-lru";
import { hashText } from "../../../base/digest.ts";
import { mustBe } from "../../../base/errors.ts";
import { parseGoDuration } from "../../../formats/consul/check.ts";
import type { Peer } from "../../../peer/peer.ts";
import type { Selection } from "../../../registry/model/query.ts";
import { Changes, SharedWatches } from "./changes.ts";
import { type Consistency, consistencyOf, freshnessHeaders } from "./consistency.ts";

const DEFAULT_WAIT = "5m";
const LONGEST_WAIT_MS = 600_000;
const REMEMBERED_QUERIES = 10_000;
const DIGEST_SPAN = 2 ** 20;

interface Reading {
  readonly body: unknown;
  /** The body in another order, to be sent in its place. Distances waver, and must not raise the index. */
  readonly sorted?: unknown;
  /** What the index follows, if that is more than the body shows. */
  readonly basis?: unknown;
  readonly age?: number;
}

export interface BlockingQuery {
  /** Tells it from queries that have other answers. */
  readonly key: string;
  /** The records that its answer depends on, besides the members. */
  readonly selections: readonly Selection[];
  read(consistency: Consistency): Reading | Promise<Reading>;
}

/** Consul's long polls. A query's index rises when its answer changes, and only then. */
export class BlockingQueries {
  /** The latest index of each query. */
  readonly #latest = new QuickLRU<string, { digest: number; index: number }>({ maxSize: REMEMBERED_QUERIES });
  readonly #watches = new SharedWatches();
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
      const { body, sorted, basis, age } = await query.read(consistency);
      const json = JSON.stringify(body);
      return {
        json: sorted ? JSON.stringify(sorted) : json,
        age,
        index: this.#indexOf(query.key, hashText(basis ? JSON.stringify(basis) : json)),
      };
    };

    // The jitter keeps clients that started together from returning together.
    const until = clock.now() + waitMs * (1 + random() / 16);
    let answer = await read(asked);
    if (answer.index === Number(known)) {
      using changes = new Changes(peer, this.#watches, query.selections, until, c.req.raw.signal);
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
