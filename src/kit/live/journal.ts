import type { Clock } from "../../base/ports.ts";
import type { Entry, News } from "./wire.ts";

type Untimed<E> = E extends unknown ? Omit<E, "time"> : never;

const ENTRIES_KEPT = 4096;
/** More would not fit in one message. A watcher that is further behind starts again from the present. */
const MOST_ENTRIES_SENT = 1024;
const INSTANT_MS = 0.001;

/**
 * What has happened to one peer's processes. Its times are those of a hybrid logical clock: about the milliseconds
 * since the run began, and later than those of all that led to it. So journals merge into one order of moves.
 */
export class Journal {
  #entries: Entry[] = [];
  #forgotten = 0;
  #offsetMs: number;
  #last = 0;

  constructor(private readonly clock: Pick<Clock, "now">) {
    this.#offsetMs = -clock.now();
  }

  now(): number {
    return this.#last = Math.max(this.#last + INSTANT_MS, this.clock.now() + this.#offsetMs);
  }

  hear(time: number): void {
    this.#last = Math.max(this.#last, time);
    this.#offsetMs = Math.max(this.#offsetMs, time - this.clock.now());
  }

  /** Gives the entry's time. */
  add(entry: Untimed<Entry>): number {
    if (this.#entries.length === ENTRIES_KEPT) {
      this.#forgotten += this.#entries.splice(0, ENTRIES_KEPT - MOST_ENTRIES_SENT).length;
    }
    this.#entries.push({ ...entry, time: this.now() });
    return this.#last;
  }

  since(from: number | null): Pick<News, "entries" | "next" | "isWhole"> {
    const next = this.#forgotten + this.#entries.length;
    const isWhole = from !== null && from <= next && next - from <= MOST_ENTRIES_SENT;
    return { entries: isWhole ? this.#entries.slice(from - this.#forgotten) : [], next, isWhole };
  }
}
