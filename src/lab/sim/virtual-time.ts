import type { Cancel } from "../../base/ports/clock.ts";

interface Event {
  readonly at: number;
  readonly order: number;
  task: (() => void) | null;
}

declare function setImmediate(task: () => void): unknown;

/** The simulator's one timeline. Events at the same instant run in the order in which they were scheduled. */
export class VirtualTime {
  now = 0;
  /** A binary heap, earliest first. */
  readonly #events: Event[] = [];
  #scheduled = 0;

  after(delayMs: number, task: () => void): Cancel {
    const event: Event = { at: this.now + Math.max(0, delayMs), order: this.#scheduled++, task };
    const heap = this.#events;
    let place = heap.length;
    for (let above; place > 0 && precedes(event, heap[above = (place - 1) >> 1]); place = above) {
      heap[place] = heap[above];
    }
    heap[place] = event;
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
      while (this.#events[0]?.task === null) this.#pop();
      if (!(this.#events[0]?.at <= until)) return void (this.now = until);
      this.now = this.#events[0].at;
      for (const last = this.#scheduled; this.#events[0]?.at === this.now && this.#events[0].order < last;) {
        this.#pop().task?.();
      }
    }
  }

  #pop(): Event {
    const heap = this.#events;
    const first = heap[0];
    const last = heap.pop()!;
    if (last === first) return first;
    let place = 0;
    for (let below = 1; below < heap.length; below = 2 * place + 1) {
      if (below + 1 < heap.length && precedes(heap[below + 1], heap[below])) below++;
      if (!precedes(heap[below], last)) break;
      heap[place] = heap[below];
      place = below;
    }
    heap[place] = last;
    return first;
  }
}

function precedes(a: Event, b: Event): boolean {
  return a.at < b.at || (a.at === b.at && a.order < b.order);
}
