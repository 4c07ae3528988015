import { count } from "../../base/wording.ts";
import { percent } from "../plot/axis.ts";
import type { LookupCounts } from "./journal.ts";
import type { Measurements, StrikeReport } from "./measurements.ts";
import { millisecondsOf, type Scenario } from "./scenario.ts";

export interface Check {
  readonly expected: string;
  readonly measured: string;
  readonly passed: boolean;
}

export function checksOf(scenario: Scenario, run: Measurements): Check[] {
  const { expect } = scenario;
  const given = <Limit>(limit: Limit | undefined, check: (limit: Limit) => Check) =>
    limit === undefined ? [] : [check(limit)];
  return [
    ...given(
      run.interrupted ?? undefined,
      (measured) => ({ expected: "runs to its end", measured, passed: false }),
    ),
    ...idleFaults(scenario, run),
    ...given(expect["heals-within"], (span) => heals(run, millisecondsOf(span, run.periodMs) / run.periodMs)),
    ...given(expect.satisfaction, (least) => satisfies(run.lookups.home, least, "by normal entry")),
    ...given(
      expect["satisfaction-random"],
      (least) => satisfies(run.lookups.random, least, "from a random node"),
    ),
    ...given(expect["wrong-answers"], (most) => atMost(run.wrongAnswers, most, "complete but wrong answer")),
    ...given(expect["lost-records"], (most) => atMost(run.lostRecords, most, "lost record")),
  ];
}

export function describeLookups({ asked, satisfied }: LookupCounts): string {
  if (asked === 0) return "none was made";
  // Rounded down, so that a miss never reads as 100%.
  return `${percent(Math.floor(1000 * satisfied / asked) / 1000)} (${satisfied} of ${asked})`;
}

/** The longest of the times. Null unless the fault that ended last has one. */
export function slowest({ strikes }: Measurements, time: "legitimateAfter" | "healedAfter"): number | null {
  if ((lastToEnd(strikes)?.[time] ?? null) === null) return null;
  return Math.max(...strikes.map((strike) => strike[time] ?? 0));
}

/** An experiment whose faults missed has shown nothing, so it does not pass. */
function idleFaults({ faults }: Scenario, { strikes, interrupted }: Measurements): Check[] {
  return faults.flatMap(({ fault, line }, step) => {
    const own = strikes.filter((strike) => strike.step === step);
    const error = own.find(({ error }) => error)?.error;
    if (!error && (interrupted || own.some(({ struck }) => struck > 0))) return [];
    return {
      expected: `${fault}, on line ${line}, strikes`,
      measured: error ?? "it found nothing to damage",
      passed: false,
    };
  });
}

/** A fault that the next one overtook in time is not held against the overlay: the next one is. */
function heals(run: Measurements, limit: number): Check {
  const expected = `heals within ${count(Number(limit.toFixed(2)), "period")}`;
  const last = lastToEnd(run.strikes);
  const unhealed = run.strikes.find((strike) =>
    strike.healedAfter === null && (strike.amissFor > limit || strike === last)
  );
  if (unhealed) {
    const { fault, amissFor, trouble } = unhealed;
    const measured = `not healed ${count(amissFor, "period")} after ${fault}${trouble ? `: ${trouble}` : ""}`;
    return { expected, measured, passed: false };
  }
  const periods = slowest(run, "healedAfter");
  if (periods === null) return { expected, measured: "no fault has struck", passed: false };
  return { expected, measured: count(periods, "period"), passed: periods <= limit };
}

function satisfies(counts: LookupCounts, least: number, how: string): Check {
  return {
    expected: `${percent(least)} of lookups satisfied ${how}`,
    measured: describeLookups(counts),
    passed: counts.satisfied / counts.asked >= least,
  };
}

function atMost(found: number | null, most: number, thing: string): Check {
  return {
    expected: most === 0 ? `no ${thing}` : `at most ${count(most, thing)}`,
    measured: `${found ?? "not counted"}`,
    passed: found !== null && found <= most,
  };
}

function lastToEnd(strikes: readonly StrikeReport[]): StrikeReport | undefined {
  return strikes.toSorted((a, b) => a.at + a.lasts + a.amissFor - (b.at + b.lasts + b.amissFor)).at(-1);
}
