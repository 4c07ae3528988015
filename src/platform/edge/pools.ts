import QuickLRU from "quick-lru";
import { notFound, quote } from "../../base/errors.ts";
import type { Peer } from "../../peer/peer.ts";
import type { Pool } from "../../peer/pools/pool.ts";
import type { Selection } from "../../registry/model/query.ts";

const POOLS_KEPT = 256;

/** An edge peer's pools, kept between requests for the stateless Workers that call through it. */
export class KeptPools {
  readonly #pools = new QuickLRU<string, Promise<Pool>>({
    maxSize: POOLS_KEPT,
    // One that failed to open has been reported to its caller.
    onEviction: (_, opening) => opening.then((pool) => pool.close(), () => {}),
  });

  constructor(private readonly peer: Peer) {}

  /** A Worker has a client waiting, so with no instance this fails at once. */
  async fetch(selection: string | Selection, request: Request, timeoutMs?: number): Promise<Response> {
    const pool = await this.#poolOf(selection);
    if (pool.pick() || pool.stale) return pool.fetch(request, { timeoutMs });
    throw notFound(
      `there is no instance of ${typeof selection === "string" ? quote(selection) : "that"} to call`,
    );
  }

  #poolOf(selection: string | Selection): Promise<Pool> {
    const key = JSON.stringify(selection);
    const opening = this.#pools.get(key) ?? this.peer.pool(selection).catch((error) => {
      this.#pools.delete(key);
      throw error;
    });
    this.#pools.set(key, opening);
    return opening;
  }
}
