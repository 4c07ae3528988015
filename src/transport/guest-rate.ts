/** What a guest may send. Its gateway cuts it off past that, and so the guest holds itself below it. */
import { TokenBucket } from "../../signaling/rate-limits.ts";
import type { Scheduler } from "../base/scheduler.ts";

export const GUEST_RATE = { perSecond: 50_000, burst: 100_000 } as const;

/** In messages, by the work that each is for the gateway. */
export const COSTS = {
  byte: 1 / 1024,
  frame: 3,
  record: 10,
  signature: 200,
  watch: 200,
  restart: 200,
} as const;

/** The rest is left for what is not paced: acknowledgements, what is sent again, and answers. */
const PACED_SHARE = 0.8;
const SHORTEST_WAIT_MS = 5;

export class Pacer {
  readonly #bucket = new TokenBucket({
    perSecond: PACED_SHARE * GUEST_RATE.perSecond,
    burst: PACED_SHARE * GUEST_RATE.burst / 2,
  });
  readonly #waiting = new Set<{ readonly cost: number; readonly send: () => void }>();
  /** What is sent in one turn of the event loop shares a frame. */
  #hasPaidForFrame = false;
  readonly #endTurnSoon: () => void;

  constructor(private readonly clock: Scheduler) {
    this.#endTurnSoon = clock.coalesce(() => this.#hasPaidForFrame = false);
  }

  /** Calls `send` at once, or in its turn if the guest has been sending too fast. */
  pace(cost: number, send: () => void): void {
    if (this.#waiting.add({ cost, send }).size === 1) this.#release();
  }

  #release(): void {
    const now = this.clock.now();
    for (const next of this.#waiting) {
      const cost = Math.min(next.cost + (this.#hasPaidForFrame ? 0 : COSTS.frame), this.#bucket.rate.burst);
      // Once the peer has closed, whatever waits is let go, to fail.
      if (!this.clock.stopped && !this.#bucket.spend(cost, now)) {
        const sleep = this.clock.sleep(Math.max(this.#bucket.waitMs(cost, now), SHORTEST_WAIT_MS));
        return void sleep.catch(() => {}).then(() => this.#release());
      }
      this.#hasPaidForFrame = true;
      this.#endTurnSoon();
      this.#waiting.delete(next);
      next.send();
    }
  }
}
