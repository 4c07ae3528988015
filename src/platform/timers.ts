import TinyQueue from "tinyqueue";
import type { Cancel } from "../base/ports.ts";
import { isolated } from "../base/uncaught.ts";

interface Timer {
  readonly at: number;
  readonly order: number;
  /** Null once it has run or been cancelled. */
  task: (() => void) | null;
}

/** `setTimeout` fires at once for anything longer. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;
/** A cancelled timer stays in the heap, unless such timers outnumber the others by this many. */
const MOST_CANCELLED = 1024;

export const runTask: (task: () => void) => void = isolated((task) => task());

/** Any number of timers on one native timer. workerd allows only 10,000, and each health check takes two. */
export class Timers {
  #heap = new TinyQueue<Timer>([], byTime);
  #made = 0;
  #waiting = 0;
  #native: ReturnType<typeof setTimeout> | undefined;
  /** When the native timer is due, if it is set. */
  #wakeAt: number | null = null;

  after(delayMs: number, task: () => void): Cancel {
    const timer: Timer = { at: performance.now() + (delayMs > 0 ? delayMs : 0), order: this.#made++, task };
    this.#wakeBy(timer.at);
    this.#heap.push(timer);
    this.#waiting++;
    return () => this.#retire(timer);
  }

  /** Those that the tasks set wait for another turn, even in a worker, whose time stands still meanwhile. */
  runDue(): void {
    const now = performance.now();
    const due: Timer[] = [];
    for (let next; (next = this.#heap.peek()) && (next.at <= now || !next.task);) due.push(this.#heap.pop()!);
    if (this.#heap.length > 0) this.#wakeBy(this.#heap.peek()!.at);
    for (const timer of due) {
      const { task } = timer;
      this.#retire(timer);
      if (task) runTask(task);
    }
  }

  #retire(timer: Timer): void {
    if (!timer.task) return;
    timer.task = null;
    // The native timer would keep a process from ending.
    if (--this.#waiting === 0) this.#clearNative();
    if (this.#heap.length > 2 * this.#waiting + MOST_CANCELLED) {
      this.#heap = new TinyQueue(this.#heap.data.filter(({ task }) => task), byTime);
    }
  }

  #wakeBy(at: number): void {
    if (this.#wakeAt !== null && this.#wakeAt <= at) return;
    this.#clearNative();
    this.#native = setTimeout(() => {
      this.#wakeAt = null;
      this.runDue();
    }, Math.min(Math.max(0, Math.ceil(at - performance.now())), LONGEST_TIMER_MS));
    this.#wakeAt = at;
  }

  #clearNative(): void {
    clearTimeout(this.#native);
    this.#wakeAt = null;
  }
}

function byTime(a: Timer, b: Timer): number {
  return a.at - b.at || a.order - b.order;
}
