import { TokenBucket } from "../../../signaling/rate-limits.ts";

const EARNED_PER_CALL = 0.2;
const MOST_SAVED = 1_000;

/** As in Finagle: a fifth as many retries as calls, and some to spare, so that retries cannot swamp what is left. */
export class RetryBudget {
  /** Open to the chaos actor. */
  saved = 0;
  readonly #allowance = new TokenBucket({ perSecond: 10, burst: 100 });

  noteCall(): void {
    this.saved = Math.min(Math.max(0, this.saved || 0) + EARNED_PER_CALL, MOST_SAVED);
  }

  spend(now: number): boolean {
    if (!(this.saved >= 1)) return this.#allowance.spend(1, now);
    this.saved--;
    return true;
  }
}
