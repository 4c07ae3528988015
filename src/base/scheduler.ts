import { CoppiceError, type ErrorCode } from "./errors.ts";
import type { Cancel, Clock, Log } from "./ports.ts";

/** How background work ends whenever peers come and go. */
const ROUTINE: readonly ErrorCode[] = ["aborted", "closed", "no_host", "timeout", "unreachable"];

/**
 * One peer's use of the clock. A task that throws is reported and the peer lives on;
 * after `stop` no timer is left and no task runs.
 */
export class Scheduler implements Clock {
  readonly #timers = new Set<Cancel>();
  readonly #sleepers = new Set<() => void>();
  #stopped = false;
  #suspensions = 0;
  #deferred: (() => void)[] = [];

  constructor(
    private readonly clock: Clock,
    private readonly onError: (error: unknown) => void,
    private readonly log: Log = () => {},
  ) {
  }

  get stopped(): boolean {
    return this.#stopped;
  }

  now(): number {
    return this.clock.now();
  }

  wall(): number {
    return this.clock.wall();
  }

  get isSuspended(): boolean {
    return this.#suspensions > 0;
  }

  after(delayMs: number, task: () => void): Cancel {
    let wanted = true;
    const cancel = this.alarm(delayMs, () => this.#runOrDefer(() => wanted && task()));
    return () => {
      wanted = false;
      cancel();
    };
  }

  /** A timer that fires even while the others are suspended. */
  alarm(delayMs: number, task: () => void): Cancel {
    if (this.#stopped) return () => {};
    const cancel = this.clock.after(delayMs, () => {
      this.#timers.delete(cancel);
      this.run(task);
    });
    this.#timers.add(cancel);
    return () => {
      if (this.#timers.delete(cancel)) cancel();
    };
  }

  soon(task: () => void): void {
    this.clock.soon(() => this.#runOrDefer(task));
  }

  /** Tasks that fall due wait until the result is called, as in a frozen process. */
  suspend(): () => void {
    this.#suspensions++;
    return () => {
      if (--this.#suspensions === 0) this.#deferred.splice(0).forEach((task) => this.soon(task));
    };
  }

  /** However often the result is called, the task runs once, soon. */
  coalesce(task: () => void): () => void {
    let due = false;
    const run = (): void => {
      due = false;
      task();
    };
    return () => {
      if (!due) this.soon(run);
      due = true;
    };
  }

  /**
   * Lets waiting input and timers have their turn. A peer answers its own calls at once, so a long run of them would
   * otherwise make it look dead. Rejects if the peer closes first.
   */
  nextTurn(): Promise<void> {
    return new Promise((resolve, reject) => {
      const wake = (): void => {
        this.#sleepers.delete(wake);
        if (this.#stopped) reject(closedError());
        else resolve();
      };
      this.#sleepers.add(wake);
      if (this.#stopped) wake();
      else this.soon(wake);
    });
  }

  /** Rejects if the signal aborts or the peer closes first. */
  sleep(delayMs: number, signal?: AbortSignal): Promise<void> {
    return new Promise((resolve, reject) => {
      const wake = (): void => {
        cancel();
        this.#sleepers.delete(wake);
        signal?.removeEventListener("abort", wake);
        if (this.#stopped) reject(closedError());
        else if (signal?.aborted) reject(abortedError(signal));
        else resolve();
      };
      const cancel = this.after(delayMs, wake);
      this.#sleepers.add(wake);
      signal?.addEventListener("abort", wake);
      if (this.#stopped || signal?.aborted) wake();
    });
  }

  /** Settles as the work does, or as `onExpiry` does if the time runs out first. */
  within<T>(timeoutMs: number, work: Promise<T>, onExpiry: () => T | Promise<T>): Promise<T> {
    const ended = new AbortController();
    return Promise.race([work, this.sleep(timeoutMs, ended.signal).then(onExpiry)]).finally(() =>
      ended.abort()
    );
  }

  /** Runs background work. A `CoppiceError` is no bug, so it is only logged; trying again is up to the caller. */
  spawn(work: Promise<unknown>): void {
    work.catch((error) => {
      if (!(error instanceof CoppiceError)) return this.onError(error);
      if (this.#stopped) return;
      const { code, message: reason } = error;
      this.log(ROUTINE.includes(code) ? "debug" : "warn", "background work failed", { code, reason });
    });
  }

  run(task: () => void): void {
    if (this.#stopped) return;
    try {
      task();
    } catch (error) {
      this.onError(error);
    }
  }

  stop(): void {
    this.#stopped = true;
    for (const cancel of this.#timers) cancel();
    this.#timers.clear();
    for (const wake of this.#sleepers) wake();
  }

  #runOrDefer(task: () => void): void {
    if (this.isSuspended) this.#deferred.push(task);
    else this.run(task);
  }
}

export function closedError(): CoppiceError {
  return new CoppiceError("closed", "the peer is closed");
}

export function abortedError(signal: AbortSignal): CoppiceError {
  return new CoppiceError("aborted", "the call was aborted", { cause: signal.reason });
}

/** Settles as the work does, or rejects as soon as the signal aborts. */
export function abortable<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(abortedError(signal));
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort, { once: true });
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}
