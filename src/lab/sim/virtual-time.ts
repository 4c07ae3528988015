import TinyQueue from "tinyqueue";
import type { Cancel } from "../../base/ports.ts";

interface Event {
  readonly at: number;
  readonly order: number;
  task: (() => void) | null;
}

declare function setImmediate(task: () => void): unknown;

/** The simulator's one timeline. Events at the same instant run in the order in which they were scheduled. */
export class VirtualTime {
  now = 0;
  readonly #events = new TinyQueue<Event>([], (a, b) => a.at - b.at || a.order - b.order);
  #scheduled = 0;

  after(delayMs: number, task: () => void): Cancel {
    const event: Event = { at: this.now + Math.max(0, delayMs), order: this.#scheduled++, task };
    this.#events.push(event);
    return () => event.task = null;
  }

  async run(forMs: number): Promise<void> {
    await this.#runWhile(() => true, this.now + forMs);
  }

  /** Runs until the work settles. Throws if that takes longer than `withinMs`. */
  async finish<T>(work: Promise<T>, withinMs = 600_000): Promise<T> {
    let settled = false;
    work.finally(() => settled = true).catch(() => {});
    await this.#runWhile(() => !settled, this.now + withinMs);
    if (!settled) throw new Error(`still waiting after ${withinMs} ms of simulated time`);
    return await work;
  }

  async #runWhile(goOn: () => boolean, until: number): Promise<void> {
    while (true) {
      // Lets every promise that the last events resolved run to its end.
      await new Promise<void>((resolve) => setImmediate(resolve));
      if (!goOn()) return;
      while (this.#events.peek()?.task === null) this.#events.pop();
      const next = this.#events.peek();
      if (!(next && next.at <= until)) return void (this.now = until);
      this.now = next.at;
      this.#runDue();
    }
  }

  /** Events that these schedule for the same instant wait, so that promises get their turn first. */
  #runDue(): void {
    const last = this.#scheduled;
    for (let next; (next = this.#events.peek()) && next.at === this.now && next.order < last;) {
      this.#events.pop()!.task?.();
    }
  }
}
