/** A scenario laid out in milliseconds, for an overlay with a given period. */
import { below, seededRandom } from "../../base/random.ts";
import { atLine, problem, problemAt } from "../../formats/problems.ts";
import { lasts } from "../../peer/chaos/catalogue.ts";
import { type AimedFault, checkFault, defaultLastingMs } from "../../peer/chaos/fault.ts";
import { millisecondsOf, MOST_RECORDS, type Scenario, type Span } from "./scenario.ts";
import { churnOf, isSimulated, type SimulatedFault } from "./simulated-faults.ts";

export interface PlannedStrike {
  readonly atMs: number;
  readonly forMs: number;
  readonly fault: (AimedFault & { readonly seed: number }) | SimulatedFault;
  /** Its place among the scenario's faults. */
  readonly step: number;
}

export interface Plan {
  readonly periodMs: number;
  readonly strikes: readonly PlannedStrike[];
  readonly lengthMs: number;
}

/** The overlay has healed once it is whole and stays so for this long. */
export const STEADY_PERIODS = 2;
const DEFAULT_WATCH: Span = { periods: 10 };
const MOST_PERIODS = 10_000;
const MOST_STRIKES = 2_000;
const MOST_JOINS = 1_000;

/** How long the run goes on after the last fault has ended. */
export function watchOf({ watch, expect }: Scenario, periodMs: number): Span {
  const toHeal = expect["heals-within"] ?? DEFAULT_WATCH;
  return watch ??
    ("ms" in toHeal
      ? { ms: toHeal.ms + STEADY_PERIODS * periodMs }
      : { periods: toHeal.periods + STEADY_PERIODS });
}

export function planOf(scenario: Scenario, periodMs: number): Plan {
  const { faults, seed, workload } = scenario;
  const inMs = (span: Span) => millisecondsOf(span, periodMs);
  const random = seededRandom(seed);
  const total = faults.reduce((sum, { times = 1 }) => sum + times, 0);
  if (total > MOST_STRIKES) {
    throw problem(`it has ${total} strikes; the limit is ${MOST_STRIKES}`, "limit_exceeded");
  }
  if (total * workload.writes > MOST_RECORDS) {
    throw problem(`it has ${total * workload.writes} writes; the limit is ${MOST_RECORDS}`, "limit_exceeded");
  }

  const strikes = faults.flatMap(({ at, every, times = 1, line, ...aim }, step) => {
    const goesOn = isSimulated(aim.fault) || lasts(aim.fault);
    const forMs = !goesOn ? 0 : aim.for ? inMs(aim.for) : defaultLastingMs(periodMs);
    const fault = { ...aim, for: goesOn ? forMs : undefined, delay: aim.delay && inMs(aim.delay) };
    if (!isSimulated(aim.fault)) atLine(line, () => checkFault(fault));
    const joins = aim.fault === "churn" ? Math.round(churnOf(aim).joins * times * forMs / periodMs) : 0;
    if (joins > MOST_JOINS) {
      throw problemAt(line, `about ${joins} peers would join; the limit is ${MOST_JOINS}`, "limit_exceeded");
    }
    const firstSeed = aim.seed ?? below(random, 2 ** 31);
    return Array.from({ length: times }, (_, i) => ({
      atMs: inMs(at) + (every ? i * inMs(every) : 0),
      forMs,
      fault: { ...fault, seed: firstSeed + i } as PlannedStrike["fault"],
      step,
    }));
  }).sort((a, b) => a.atMs - b.atMs);

  const calmFromMs = Math.max(...strikes.map(({ atMs, forMs }) => atMs + forMs));
  const lengthMs = calmFromMs + inMs(watchOf(scenario, periodMs));
  if (lengthMs > MOST_PERIODS * periodMs) {
    throw problem(
      `it lasts ${Math.ceil(lengthMs / periodMs)} periods; the limit is ${MOST_PERIODS}`,
      "limit_exceeded",
    );
  }
  return { periodMs, strikes, lengthMs };
}
