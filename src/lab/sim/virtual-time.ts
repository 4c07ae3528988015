import TinyQueue from "tinyqueue";
import type { Cancel } from "../../base/ports.ts";

interface Event {
  task: (() => void) | null;
}

declare function setImmediate(task: () => void): unknown;

/** The simulator's one timeline. Events at the same instant run in the order in which they were scheduled. */
export class VirtualTime {
  now = 0;
  /** Many events share an instant, so only the instants are kept in order. */
  readonly #instants = new TinyQueue<number>();
  readonly #events = new Map<number, Event[]>();

  after(delayMs: number, task: () => void): Cancel {
    const at = this.now + Math.max(0, delayMs);
    const event: Event = { task };
    const events = this.#events.get(at);
    if (events) events.push(event);
    else {
      this.#events.set(at, [event]);
      this.#instants.push(at);
    }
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
      if (!this.#runNextInstant(until)) return void (this.now = until);
    }
  }

  /** Events that these schedule for the same instant wait, so that promises get their turn first. */
  #runNextInstant(until: number): boolean {
    while (this.#instants.peek()! <= until) {
      const at = this.#instants.pop()!;
      const events = this.#events.get(at)!;
      this.#events.delete(at);
      if (!events.some(({ task }) => task)) continue;
      this.now = at;
      for (const { task } of events) task?.();
      return true;
    }
    return false;
  }
}
