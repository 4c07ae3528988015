/** Starts a run, sees it stabilize, and then sees it recover from the chaos actor. */
import { type Duration, formatDuration, parseDuration } from "../../base/duration.ts";
import { notFound, unreachable } from "../../base/errors.ts";
import type { Random } from "../../base/ports.ts";
import { below, sample, seededRandom } from "../../base/random.ts";
import { faultsOf } from "../model/starts.ts";
import type { LiveRun } from "./live-run.ts";
import type { Verdict } from "./observer.ts";
import type { Stage } from "./stage.ts";

export interface RecoveryOptions {
  readonly seed: number;
  /** How many times the chaos actor strikes, if any of the peers allows it. */
  readonly faults?: number;
  /** How long each recovery may take. */
  readonly within?: Duration;
  readonly signal?: AbortSignal;
  onRecovery?(recovery: Recovery): void;
}

export interface Recovery {
  /** How many processes the chaos actor corrupted. 0 for the start, at which all are arbitrary. */
  readonly struck: number;
  /** `unconfirmed` if the time ran out before the fault was seen, or before it had stayed legitimate. */
  readonly standing: Verdict["standing"] | "unconfirmed";
  /** Until it was legitimate, or else until it was given up. */
  readonly ms: number;
  readonly moves: number;
}

export const DEFAULT_FAULTS = 3;
export const DEFAULT_WITHIN = "2m";
/** It must stay legitimate for this many turns. */
const PACES_TO_STAY = 10;
const LEAST_POLL_MS = 100;
const SILENT_MS = 20_000;

/** It ends at the first failure to recover. A fault that leaves a state outside the protocol's assumptions does not count. */
export async function tryRecovery(stage: Stage, run: LiveRun, options: RecoveryOptions): Promise<Recovery[]> {
  const { faults = DEFAULT_FAULTS, within = DEFAULT_WITHIN } = options;
  const [withinMs, random] = [parseDuration(within, '"within"'), seededRandom(options.seed)];
  const recoveries: Recovery[] = [];
  const wanted = 1 + (run.corruptible.length > 0 ? faults : 0);
  for (let tries = 0; recoveries.length < wanted; tries++) {
    const earlier = run.observer.faults;
    const struck = tries === 0 ? 0 : await strike(run, random);
    const { standing, began, moves, recovered } = await settle(
      stage,
      run,
      earlier + struck,
      withinMs,
      options.signal,
    );
    if (standing === "unassumed" && tries < 20 * wanted) continue;
    const ms = Math.round((recovered?.at ?? run.observer.time) - began);
    recoveries.push({ struck, standing, ms, moves: recovered?.moves ?? moves });
    options.onRecovery?.(recoveries.at(-1)!);
    if (standing !== "legitimate") break;
  }
  return recoveries;
}

/** Refreshes the run again and again, and gives each verdict. Throws once a peer has been silent for long. */
export async function* verdictsOf(stage: Stage, run: LiveRun, signal?: AbortSignal): AsyncGenerator<Verdict> {
  for (let heardAt = stage.now();;) {
    await stage.sleep(Math.min(1000, Math.max(LEAST_POLL_MS, run.plan.paceMs)));
    signal?.throwIfAborted();
    await run.refresh();
    if (run.hasEnded) throw notFound("someone else has stopped the run");
    const [silent] = run.silent;
    if (!silent) heardAt = stage.now();
    else if (stage.now() - heardAt > SILENT_MS) {
      throw unreachable(
        `the peer ${run.nameOf(silent[0])} has been out of the run for ${formatDuration(SILENT_MS)}: ${
          silent[1]
        }`,
      );
    }
    if (run.observer.verdict) yield run.observer.verdict;
  }
}

async function strike(run: LiveRun, random: Random): Promise<number> {
  const most = faultsOf(run.model)?.most;
  let struck = 0;
  for (const id of most === undefined ? [undefined] : sample(random, run.corruptible, most)) {
    struck += await run.corrupt(below(random, 2 ** 31), id);
  }
  return struck;
}

/** The verdict once the observer has seen that many faults, and what followed has come to an end. */
async function settle(
  stage: Stage,
  run: LiveRun,
  faults: number,
  withinMs: number,
  signal?: AbortSignal,
): Promise<Omit<Verdict, "standing"> & Pick<Recovery, "standing">> {
  const [deadline, { observer }] = [stage.now() + withinMs, run];
  for await (const verdict of verdictsOf(stage, run, signal)) {
    const { standing, recovered } = verdict;
    const hasStayed = !!recovered && run.observer.time - recovered.at >= PACES_TO_STAY * run.plan.paceMs;
    const isOver = recovered ? hasStayed : standing !== "illegitimate";
    // An observer that has had to start again has missed the fault, and is past it.
    const isPastFault = run.observer !== observer || observer.faults >= faults;
    if (isPastFault && isOver) return verdict;
    if (stage.now() > deadline) {
      return isPastFault && !recovered ? verdict : { ...verdict, standing: "unconfirmed" };
    }
  }
  throw new Error("verdicts never end");
}
