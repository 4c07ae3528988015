import type { PeerContext } from "../../base/context.ts";
import { CoppiceError, messageOf, notFound, quote, timedOut } from "../../base/errors.ts";
import { Deadline, type WaitOptions } from "../../base/retry.ts";
import { abortedError, closedError } from "../../base/scheduler.ts";
import type { Flight, Instance, Outcome } from "./instance.ts";
import type { Instances } from "./instances.ts";
import type { Sending } from "./request.ts";

/** So that a request which brings down whoever takes it cannot bring down all. */
const MOST_ARRIVALS = 3;
/** Whoever tries again must know whether that is safe. */
const CAUTION = "; the request may have arrived";

/** One try at one instance, as the errand sees it. */
export interface Attempt extends Sending {
  readonly instance: Instance;
  /** There is no other to turn to, so it is worth waiting for. */
  readonly isLast: boolean;
  /** The errand sets this as it sends, and clears it only if it learns that nothing arrived. */
  mayHaveArrived: boolean;
}

/** What a call is to do at whichever instance it tries. */
export interface Errand<Result> {
  run(attempt: Attempt, deadline: Deadline): Promise<Result>;
  /** Whether it may be sent again, though it may have arrived. */
  mayRepeat(): boolean;
  /** Whether it may be on its way to two instances at once. */
  readonly mayOverlap: boolean;
  statusOf(result: Result): number;
  discard(result: Result): void;
  /** Before another attempt takes the place of one that has ended. */
  rewind?(): void;
  /** An error that ends the call and is no instance's fault, if there is one. */
  ownFault?(): CoppiceError | null;
}

interface Running<Result> extends Attempt {
  readonly flight: Flight;
  readonly controller: AbortController;
  ending?: { readonly result: Result } | { readonly error: unknown };
}

/** One call of a pool, from the choice of an instance, through any others, to its answer or its deadline. */
export class Call<Result> {
  readonly #tried = new Set<Instance>();
  readonly #running = new Set<Running<Result>>();
  #deadline: Deadline;
  #arrivals = 0;
  /** When the latest attempt will have kept it waiting too long. */
  #overdueAt = Infinity;
  #failure: CoppiceError | null = null;
  #wake = (): void => {};

  constructor(
    private readonly context: PeerContext,
    private readonly instances: Instances,
    private readonly errand: Errand<Result>,
    private readonly options: WaitOptions,
  ) {
    this.#deadline = new Deadline(context, options);
  }

  /** `subject` names the pool in errors. Once `closed` aborts, the call waits for no further instance. */
  async run(subject: string, closed: AbortSignal): Promise<Result> {
    this.instances.budget.noteCall();
    const stopListening = this.instances.changed.on(() => this.#wake());
    try {
      while (true) {
        const answered = this.#collect();
        if (answered) return answered.result;
        if (this.#deadline.leftMs === 0) throw this.#expire(subject);
        if (this.#running.size === 0) this.#startNext(closed);
        else if (this.context.clock.now() >= this.#overdueAt) this.#overtake();
        await this.#waitForNews(closed);
      }
    } finally {
      stopListening();
      for (const attempt of this.#running) this.#giveUp(attempt, "dropped");
    }
  }

  /** Takes in the attempts that have ended, and gives the answer if one of them has it. */
  #collect(): { readonly result: Result } | null {
    const { signal } = this.options;
    if (signal?.aborted) throw abortedError(signal);
    for (const attempt of this.#running) {
      const { instance, flight, ending, mayHaveArrived } = attempt;
      if (!ending) continue;
      const fault = "error" in ending && (this.errand.ownFault?.() ?? overLimit(ending.error, attempt));
      if (fault) throw fault;
      this.#running.delete(attempt);
      if (mayHaveArrived) this.#arrivals++;
      if ("error" in ending) {
        this.#giveUp(attempt, "failed");
        this.#failure = failureOf(attempt, ending.error, this.#arrivals > 0);
        if (mayHaveArrived && this.#running.size === 0 && !this.#mayTryAgain()) throw this.#failure;
        continue;
      }

      const status = this.errand.statusOf(ending.result);
      instance.land(flight, status >= 500 ? "server-error" : "answered");
      if (status >= 502 && status <= 504 && this.#running.size === 0 && this.#mayTryAgain()) {
        this.#giveUp(attempt, "dropped");
        continue;
      }
      // An attempt that began earlier, and still has no answer, has been overtaken.
      for (const other of this.#running) {
        this.#giveUp(other, other.flight.startedAt < flight.startedAt ? "failed" : "dropped");
      }
      return ending;
    }
    return null;
  }

  #startNext(closed: AbortSignal): void {
    const instance = this.instances.choose(this.#tried);
    if (instance) this.#start(instance);
    else if (this.#failure) throw this.#failure;
    else if (closed.aborted) throw closed.reason;
  }

  /** A frozen instance neither answers nor fails. */
  #overtake(): void {
    const latest = [...this.#running].at(-1)!;
    this.#overdueAt = this.context.clock.now() + latest.instance.patienceMs;
    const instance = this.instances.choose(this.#tried);
    if (!instance) return;
    if (!latest.mayHaveArrived) this.#giveUp(latest, "failed");
    else if (!this.errand.mayOverlap || !this.#mayTryAgain()) return;
    this.#start(instance);
  }

  /** After an attempt that may have arrived. It spends from the budget. */
  #mayTryAgain(): boolean {
    return this.errand.mayRepeat() && this.#arrivals + this.#running.size < MOST_ARRIVALS &&
      this.instances.untried(this.#tried).length > 0 && this.instances.budget.spend(this.context.clock.now());
  }

  #start(instance: Instance): void {
    const controller = new AbortController();
    const { signal } = this.options;
    const attempt: Running<Result> = {
      instance,
      controller,
      // The caller's signal must still reach the body, after the call has ended.
      signal: signal ? AbortSignal.any([controller.signal, signal]) : controller.signal,
      isLast: this.instances.untried(this.#tried.add(instance)).length === 0,
      mayHaveArrived: false,
      noteProgress: () => this.#deadline = new Deadline(this.context, { timeoutMs: this.options.timeoutMs }),
      flight: instance.takeOff(),
    };
    this.#running.add(attempt);
    this.#overdueAt = attempt.flight.startedAt + instance.patienceMs;
    this.errand.run(attempt, this.#deadline).then(
      (result) => controller.signal.aborted ? this.errand.discard(result) : attempt.ending = { result },
      (error) => attempt.ending = { error },
    ).then(() => this.#wake());
  }

  #giveUp(attempt: Running<Result>, outcome: Outcome): void {
    this.#running.delete(attempt);
    attempt.instance.land(attempt.flight, outcome);
    if (attempt.ending && "result" in attempt.ending) this.errand.discard(attempt.ending.result);
    this.errand.rewind?.();
    attempt.controller.abort();
  }

  #expire(subject: string): CoppiceError {
    const [waitedFor] = this.#running;
    for (const attempt of this.#running) this.#giveUp(attempt, "failed");
    const caution = this.#arrivals > 0 || waitedFor?.mayHaveArrived ? CAUTION : "";
    if (waitedFor) return timedOut(`${describe(waitedFor)} did not answer in time${caution}`);
    return this.#failure ?? notFound(`there is no instance of ${subject} to call`);
  }

  async #waitForNews(closed: AbortSignal): Promise<void> {
    const { clock } = this.context;
    const news = new AbortController();
    const wake = this.#wake = (): void => news.abort(null);
    const signals = [this.options.signal, closed];
    const untilOverdueMs = this.#running.size > 0 ? this.#overdueAt - clock.now() : Infinity;
    for (const signal of signals) signal?.addEventListener("abort", wake);
    try {
      await clock.sleep(Math.min(this.#deadline.leftMs, untilOverdueMs, 60_000), news.signal);
    } catch {
      if (clock.stopped) throw closedError();
    } finally {
      for (const signal of signals) signal?.removeEventListener("abort", wake);
    }
  }
}

/** The caller has too many channels open, and another instance would not help. */
function overLimit(error: unknown, { mayHaveArrived }: Attempt): CoppiceError | null {
  return error instanceof CoppiceError && error.code === "limit_exceeded" && !mayHaveArrived ? error : null;
}

function failureOf(attempt: Attempt, error: unknown, mayHaveArrived: boolean): CoppiceError {
  const code = error instanceof CoppiceError && !mayHaveArrived ? error.code : "unreachable";
  const reason = messageOf(error instanceof Error && error.cause || error);
  return new CoppiceError(code, `${describe(attempt)} failed: ${reason}${mayHaveArrived ? CAUTION : ""}`, {
    cause: error,
  });
}

function describe({ instance: { record: { name, endpoint, owner } } }: Attempt): string {
  return `${quote(name)} at ${endpoint === null ? `peer ${owner}` : quote(endpoint)}`;
}
