import type { Check } from "../../../actors/record.ts";
import { formatDuration } from "../../base/duration.ts";
import { messageOf } from "../../base/errors.ts";
import type { Cancel, HttpProbe } from "../../base/ports.ts";
import type { Scheduler } from "../../base/scheduler.ts";
import { clipOutput } from "../../registry/model/checks.ts";
import type { Result } from "./probe.ts";

export interface CheckOwner {
  probe(signal: AbortSignal, onProxy: HttpProbe["onProxy"]): Promise<Result>;
  /** The probe or the `ttl` changed the check's status. */
  changed(check: Check): void;
  /** It has been critical for its `removeAfter`. */
  expired(check: Check): void;
}

/** One check at work: it probes, or waits for the service's reports. */
export class RunningCheck {
  #check: Check;
  /** How many probes in a row have disagreed with the status on whether it is critical. */
  #streak = 0;
  #stopped = false;
  #cancelNext: Cancel = () => {};
  #cancelRemoval: Cancel | null = null;

  constructor(
    check: Check,
    readonly clock: Scheduler,
    readonly owner: CheckOwner,
  ) {
    this.#check = check;
    this.#armRemoval();
    if (check.ttl !== undefined) this.#awaitReport(check.ttl);
    else if (!check.fixed) this.#probeAfter(0);
  }

  /** With its latest result. */
  get check(): Check {
    return this.#check;
  }

  /** The service's own word, for a check with a `ttl`. */
  report(result: Result): void {
    this.#set(result);
    this.#awaitReport(this.#check.ttl!);
  }

  stop(): void {
    this.#stopped = true;
    this.#cancelNext();
    this.#cancelRemoval?.();
  }

  #awaitReport(ttlMs: number): void {
    this.#cancelNext();
    this.#cancelNext = this.clock.after(ttlMs, () => {
      this.#set({ status: "critical", output: `no report within ${formatDuration(ttlMs)}` });
      this.owner.changed(this.#check);
    });
  }

  #probeAfter(delayMs: number): void {
    this.#cancelNext = this.clock.after(delayMs, () => this.clock.spawn(this.#probeAndRepeat()));
  }

  async #probeAndRepeat(): Promise<void> {
    const { interval, timeout } = this.#check;
    const attempt = new AbortController();
    const cancelTimeout = this.clock.after(timeout!, () => attempt.abort());
    this.#cancelNext = () => attempt.abort();
    let route = "";
    const onProxy = (host: string): void => void (route = `through the proxy ${host}: `);
    const { status, output } = await this.owner.probe(attempt.signal, onProxy).catch((
      error,
    ): Result => ({
      status: "critical",
      output: attempt.signal.aborted ? `no answer within ${formatDuration(timeout!)}` : causeOf(error),
    }));
    cancelTimeout();
    if (this.#stopped) return;
    this.#weigh({ status, output: route + output });
    this.#probeAfter(interval!);
  }

  /** While the status stays, so does its output: a record is not sent round again for a change of wording. */
  #weigh(result: Result): void {
    const { status, output, failuresBeforeCritical = 1, successesBeforePassing = 1 } = this.#check;
    const disagrees = (result.status === "critical") !== (status === "critical");
    this.#streak = disagrees ? this.#streak + 1 : 0;
    const needed = status === "critical" ? successesBeforePassing : failuresBeforeCritical;
    if (disagrees ? this.#streak < needed : result.status === status && output !== undefined) return;
    this.#streak = 0;
    this.#set(result);
    this.owner.changed(this.#check);
  }

  #set({ status, output }: Result): void {
    const { output: _, ...rest } = this.#check;
    this.#check = output === "" ? { ...rest, status } : { ...rest, status, output: clipOutput(output) };
    this.#armRemoval();
  }

  #armRemoval(): void {
    const { status, removeAfter } = this.#check;
    if (status !== "critical") {
      this.#cancelRemoval?.();
      this.#cancelRemoval = null;
    } else if (removeAfter !== undefined) {
      this.#cancelRemoval ??= this.clock.after(removeAfter, () => {
        // Armed again in case the withdrawal fails.
        this.#cancelRemoval = null;
        this.#armRemoval();
        this.owner.expired(this.#check);
      });
    }
  }
}

/** The innermost cause is the one that means something, such as "connect ECONNREFUSED". */
function causeOf(error: unknown): string {
  // A name with several addresses fails once for each.
  const inner = error instanceof AggregateError ? error.errors[0] : error instanceof Error && error.cause;
  return inner ? causeOf(inner) : messageOf(error) || "the probe failed";
}
