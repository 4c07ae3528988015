import { unreachable } from "../../base/errors.ts";
import { LIMITS } from "../../base/limits.ts";
import type { Scheduler } from "../../base/scheduler.ts";

interface Read {
  readonly size: number;
  start(): void;
  fail(error: Error): void;
}

/** The way back to the guest. */
export interface Outlet {
  /** Sends the answers that are ready, so that they count as unread. */
  flush(): void;
  /** No read starts unless it is. */
  isKeepingUp(): boolean;
}

/** One guest's reads. Only a page's worth is served at a time, so the other clients get their turn in between. */
export class ReadQueue {
  readonly #advanceSoon: () => void;
  readonly #waiting = new Set<Read>();
  #serving = 0;

  constructor(clock: Scheduler, private readonly outlet: Outlet) {
    this.#advanceSoon = clock.coalesce(() => this.advance());
  }

  /** `size` is in records. */
  run<Answer>(size: number, read: () => Promise<Answer>): Promise<Answer> {
    return new Promise((resolve, fail) => {
      const serve = async (): Promise<Answer> => {
        try {
          return await read();
        } finally {
          this.#serving -= size;
          if (this.#waiting.size > 0) this.#advanceSoon();
        }
      };
      if (this.#waiting.add({ size, start: () => resolve(serve()), fail }).size === 1) this.#start();
    });
  }

  advance(): void {
    if (this.#waiting.size === 0) return;
    this.outlet.flush();
    this.#start();
  }

  abandon(): void {
    if (this.#waiting.size === 0) return;
    const error = unreachable("the guest was lost");
    for (const { fail } of this.#waiting) fail(error);
    this.#waiting.clear();
  }

  #start(): void {
    for (const next of this.#waiting) {
      if (this.#serving + next.size > LIMITS.largestPage || !this.outlet.isKeepingUp()) return;
      this.#waiting.delete(next);
      this.#serving += next.size;
      next.start();
    }
  }
}
