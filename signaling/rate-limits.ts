import QuickLRU from "quick-lru";

export interface Rate {
  readonly perSecond: number;
  /** How much may be saved up, and spent at once. */
  readonly burst: number;
}

/** A token bucket. */
export class TokenBucket {
  #left: number;
  #at = -Infinity;

  constructor(readonly rate: Rate) {
    this.#left = rate.burst;
  }

  /** How long it is until there is that much. */
  waitMs(amount: number, nowMs: number): number {
    const { perSecond, burst } = this.rate;
    this.#left = Math.min(burst, this.#left + (nowMs - this.#at) * perSecond / 1000);
    this.#at = nowMs;
    return Math.max(0, amount - this.#left) * 1000 / perSecond;
  }

  /** False if that is more than is left. */
  spend(amount: number, nowMs: number): boolean {
    if (this.waitMs(amount, nowMs) > 0) return false;
    this.#left -= amount;
    return true;
  }
}

const REMEMBERED_NAMES = 4096;

/** How often something may happen to each of many. Those to whom it last happened longest ago are forgotten. */
export class RateLimiter {
  readonly #buckets = new QuickLRU<string, TokenBucket>({ maxSize: REMEMBERED_NAMES });

  constructor(readonly rate: Rate) {}

  isSpent(name: string, nowMs: number): boolean {
    return this.#buckets.peek(name)?.waitMs(1, nowMs)! > 0;
  }

  /** False if that is once too often. */
  add(name: string, nowMs: number): boolean {
    const bucket = this.#buckets.get(name) ?? new TokenBucket(this.rate);
    this.#buckets.set(name, bucket);
    return bucket.spend(1, nowMs);
  }
}

const BAN_MS = 10_000;
const FLOODS_PER_TOKEN = 3;

/**
 * Keeps out those who were cut off for flooding, since each new connection has a new bucket. Ids cost nothing, so
 * a token whose holders keep flooding is barred too; but not at once, since honest peers may share it.
 */
export class TemporaryBans {
  readonly #peers = new RateLimiter({ perSecond: 1000 / BAN_MS, burst: 1 });
  readonly #tokens = new RateLimiter({ perSecond: 1000 / BAN_MS, burst: FLOODS_PER_TOKEN });

  add(peer: string, token: string | undefined, nowMs: number): void {
    this.#peers.add(peer, nowMs);
    if (token) this.#tokens.add(token, nowMs);
  }

  /** Why the peer may not come in yet, or null if it may. */
  against(peer: string, token: string | undefined, nowMs: number): string | null {
    const who = this.#peers.isSpent(peer, nowMs)
      ? "the peer was"
      : token && this.#tokens.isSpent(token, nowMs) && `${FLOODS_PER_TOKEN} peers with its token were`;
    return who ? `${who} cut off for flooding; try again in ${BAN_MS / 1000} s` : null;
  }
}
