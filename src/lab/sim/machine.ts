import type { Cancel, Clock } from "../../base/ports.ts";
import type { VirtualTime } from "./virtual-time.ts";

const ROUNDING_MS = 1e-6;

/** One simulated process: it can be paused, suspended and killed. A restart is a new one at the same place. */
export class Machine implements Clock {
  /** How often it has been paused or suspended. */
  pauses = 0;

  #epochMs: number;
  #wallEpochMs = 0;
  #backlog: (() => void)[] | null = null;
  #suspendedAt: number | null = null;
  /** In all, for which its monotonic clock and its timers have stood still. */
  #suspendedMs = 0;
  #alive = true;

  /** No two processes agree on what time it is. At a `rate` of 1.01 its clocks and timers run 1% fast. */
  constructor(
    readonly place: string,
    private readonly time: VirtualTime,
    epochMs: number,
    private readonly rate = 1,
  ) {
    this.#epochMs = epochMs;
  }

  get isAlive(): boolean {
    return this.#alive;
  }

  get isPaused(): boolean {
    return this.#backlog !== null;
  }

  now(): number {
    return this.rate * this.#awakeMs + this.#epochMs;
  }

  wall(): number {
    return this.rate * this.time.now + this.#wallEpochMs;
  }

  after(delayMs: number, task: () => void): Cancel {
    const realMs = Math.ceil(delayMs / this.rate);
    const dueAt = this.#awakeMs + realMs;
    let wanted = true;
    const wait = (forMs: number): Cancel => this.time.after(forMs, () => this.perform(fire));
    const fire = (): void => {
      const leftMs = dueAt - this.#awakeMs;
      if (wanted && leftMs > ROUNDING_MS) cancel = wait(leftMs);
      else if (wanted) task();
    };
    let cancel = wait(realMs);
    return () => {
      wanted = false;
      cancel();
    };
  }

  soon(task: () => void): void {
    this.time.after(0, () => this.perform(task));
  }

  perform(task: () => void): void {
    if (this.#backlog) this.#backlog.push(task);
    else if (this.#alive) task();
  }

  /** Its monotonic clock leaps, as that of a virtual machine may when it is moved. Timers keep their pace. */
  stepClock(byMs: number): void {
    this.#epochMs += byMs;
  }

  /** Someone sets its date. */
  stepWallClock(byMs: number): void {
    this.#wallEpochMs += byMs;
  }

  pause(): void {
    this.pauses++;
    this.#backlog ??= [];
  }

  /** A pause in which only the wall clock goes on, as in a laptop with its lid closed. */
  suspend(): void {
    this.pause();
    this.#suspendedAt ??= this.time.now;
  }

  resume(): void {
    const backlog = this.#backlog ?? [];
    this.#suspendedMs += this.time.now - (this.#suspendedAt ?? this.time.now);
    this.#backlog = this.#suspendedAt = null;
    for (const task of backlog) this.perform(task);
  }

  kill(): void {
    this.#alive = false;
    this.#backlog = null;
  }

  get #awakeMs(): number {
    return (this.#suspendedAt ?? this.time.now) - this.#suspendedMs;
  }
}
