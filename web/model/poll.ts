import { CoppiceError } from "../../src/base/errors.ts";

/** Repeats a look at the overlay, but never while the tab is hidden: nobody would see it. */
export class Poll {
  #wake = (): void => {};
  #hurried = false;
  #stopped = false;

  /** `look` returns how long to rest before the next. */
  constructor(look: () => Promise<number>) {
    document.addEventListener("visibilitychange", this.hurry);
    queueMicrotask(() => this.#run(look));
  }

  readonly hurry = (): void => {
    this.#hurried = true;
    this.#wake();
  };

  stop(): void {
    this.#stopped = true;
    document.removeEventListener("visibilitychange", this.hurry);
    this.#wake();
  }

  async #run(look: () => Promise<number>): Promise<void> {
    while (!this.#stopped) {
      this.#hurried = false;
      const restMs = document.hidden ? Infinity : await look().catch(reportAndRest);
      if (this.#hurried || this.#stopped) continue;
      let timer;
      await new Promise<void>((wake) => {
        this.#wake = wake;
        if (restMs < Infinity) timer = setTimeout(wake, restMs);
      });
      clearTimeout(timer);
    }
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
