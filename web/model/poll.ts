import { CoppiceError } from "../../src/base/errors.ts";

/** A look that has not ended this long after it was due is overdue. It is more than a silent peer is waited for. */
const OVERDUE_MS = 4_000;

/** Repeats a look at the overlay, but never while the tab is hidden: nobody would see it. */
export class Poll {
  #wake = (): void => {};
  #hurried = false;
  #stopped = false;
  #watchdog: ReturnType<typeof setTimeout> | undefined;

  /** `look` returns how long to rest before the next. `onOverdue` hears when the tab was hidden, paused or stuck. */
  constructor(look: () => Promise<number>, private readonly onOverdue?: () => void) {
    document.addEventListener("visibilitychange", this.hurry);
    queueMicrotask(() => this.#run(look));
  }

  readonly hurry = (): void => {
    this.#hurried = true;
    this.#wake();
  };

  stop(): void {
    this.#stopped = true;
    clearTimeout(this.#watchdog);
    document.removeEventListener("visibilitychange", this.hurry);
    this.#wake();
  }

  async #run(look: () => Promise<number>): Promise<void> {
    while (!this.#stopped) {
      this.#hurried = false;
      const restMs = document.hidden ? Infinity : await look().catch(reportAndRest);
      if (restMs < Infinity) this.#expectLookAfter(restMs);
      if (this.#hurried || this.#stopped) continue;
      let timer;
      await new Promise<void>((wake) => {
        this.#wake = wake;
        if (restMs < Infinity) timer = setTimeout(wake, restMs);
      });
      clearTimeout(timer);
    }
  }

  #expectLookAfter(restMs: number): void {
    clearTimeout(this.#watchdog);
    if (this.onOverdue && !this.#stopped) this.#watchdog = setTimeout(this.onOverdue, restMs + OVERDUE_MS);
  }
}

function reportAndRest(error: unknown): number {
  logFailure(error);
  return 5_000;
}

/** For work that is tried again. An overlay may fail to answer; anything else is a bug. */
export function logFailure(error: unknown): void {
  if (error instanceof CoppiceError) console.debug(error);
  else reportError(error);
}
