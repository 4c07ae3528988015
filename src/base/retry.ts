import type { PeerContext } from "./context.ts";
import { CoppiceError, type ErrorCode } from "./errors.ts";
import { abortedError } from "./scheduler.ts";
import { retryUnitMs } from "./timings.ts";

const REFUSALS: readonly ErrorCode[] = [
  "bad_input",
  "forbidden",
  "limit_exceeded",
  "unauthorized",
  "unsupported",
];

/** What every call that waits accepts. */
export interface WaitOptions {
  readonly signal?: AbortSignal;
  /** Ten periods by default, but from 5 to 30 seconds. */
  readonly timeoutMs?: number;
}

/** One request's deadline, and its pauses between attempts. */
export class Deadline {
  readonly #signal: AbortSignal | undefined;
  readonly #at: number;
  #pauses = 0;

  constructor(private readonly context: PeerContext, { signal, timeoutMs }: WaitOptions = {}) {
    if (signal?.aborted) throw abortedError(signal);
    this.#signal = signal;
    this.#at = context.clock.now() + (timeoutMs ?? Math.min(Math.max(10 * context.periodMs, 5_000), 30_000));
  }

  get leftMs(): number {
    return Math.max(0, this.#at - this.context.clock.now());
  }

  /** Waits a little longer each time. False if that would leave no time for another attempt. */
  async pause(): Promise<boolean> {
    const { clock } = this.context;
    const pauseMs = retryUnitMs(this.context) * Math.min(1.5 ** this.#pauses++ / 200, 1 / 12);
    if (2 * pauseMs >= this.leftMs) return false;
    await clock.sleep(pauseMs, this.#signal);
    return true;
  }
}

/** Whether another attempt, at the same peer or its heir, could do better. */
export function isTransient(error: unknown): error is CoppiceError {
  return error instanceof CoppiceError && (error.code === "unreachable" || error.code === "timeout");
}

/** Whether a peer said no, and would say so again. */
export function isRefusal(error: unknown): error is CoppiceError {
  return error instanceof CoppiceError && REFUSALS.includes(error.code);
}

/** Whether a peer is too old to know the call. */
export function isUnsupported(error: unknown): boolean {
  return error instanceof CoppiceError && error.code === "unsupported";
}

/** For `.catch`: turns a transient failure into null. */
export function orNull(error: unknown): null {
  if (isTransient(error)) return null;
  throw error;
}
