import { messageOf } from "../base/errors.ts";
import type { Log } from "../base/ports.ts";
import { withoutSecrets } from "./secrets/without-secrets.ts";

interface Step {
  readonly what: string;
  readonly log: Log;
  readonly reload: () => unknown;
}

/** What a server loads again on SIGHUP, in the order of adding. A step that fails keeps what it had, and stops no other. */
export class Reloads {
  readonly #steps: Step[] = [];
  readonly #faults = new Map<string, string>();
  #latest = Promise.resolve();
  #wasAsked = false;

  /** Why each step that failed last time did. */
  get faults(): string[] {
    return [...this.#faults].map(([what, reason]) => `the ${what} could not be reloaded: ${reason}`);
  }

  add(what: string, log: Log, reload: () => unknown): void {
    const step = { what, log, reload };
    this.#steps.push(step);
    // The signal came while the server was starting, perhaps after it had read the file.
    if (this.#wasAsked) this.#queue(step);
  }

  run(): void {
    this.#wasAsked = true;
    for (const step of this.#steps) this.#queue(step);
  }

  #queue({ what, log, reload }: Step): void {
    this.#latest = this.#latest.then(reload).then(() => {
      this.#faults.delete(what);
      log("info", "reloaded", { what });
    }, (error) => {
      const reason = withoutSecrets(messageOf(error));
      this.#faults.set(what, reason);
      log("warn", "reload failed", { what, reason });
    });
  }
}
