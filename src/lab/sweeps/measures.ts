/** The figures by which runs are compared. Lookups and messages are those of the fixed window. */
import { percent } from "../plot/axis.ts";
import { slowest } from "../scenarios/expectations.ts";
import type { LookupCounts } from "../scenarios/journal.ts";
import type { Report } from "../scenarios/report.ts";

interface Measure {
  readonly title: string;
  readonly isShare?: true;
  /** Null if the run did not give it. */
  of(report: Report): number | null;
}

const satisfied = ({ asked, satisfied }: LookupCounts) => asked > 0 ? satisfied / asked : null;

const TABLE = {
  satisfaction: {
    title: "Lookups satisfied by normal entry",
    isShare: true,
    of: ({ fixedWindow }) => satisfied(fixedWindow.lookups.home),
  },
  satisfactionRandom: {
    title: "Lookups satisfied from a random node",
    isShare: true,
    of: ({ fixedWindow }) => satisfied(fixedWindow.lookups.random),
  },
  periodsToLegitimacy: { title: "Periods to legitimacy", of: (report) => slowest(report, "legitimateAfter") },
  periodsToHeal: { title: "Periods to heal", of: (report) => slowest(report, "healedAfter") },
  messagesPerNode: {
    title: "Messages per node and period",
    of: ({ fixedWindow }) => fixedWindow.messagesPerNode,
  },
  wrongAnswers: { title: "Complete but wrong answers", of: ({ wrongAnswers }) => wrongAnswers },
  lostRecords: { title: "Records lost", of: ({ lostRecords }) => lostRecords },
} satisfies Record<string, Measure>;

export type MeasureName = keyof typeof TABLE;
export const MEASURES: Readonly<Record<MeasureName, Measure>> = TABLE;
export const MEASURE_NAMES = Object.keys(TABLE) as MeasureName[];

/** What a sweep keeps of one run. */
export interface Result extends Readonly<Record<MeasureName, number | null>> {
  readonly seed: number;
  /** The expectations that it did not meet. */
  readonly failures: readonly string[];
}

export function eachMeasure<Value>(valueOf: (name: MeasureName) => Value): Record<MeasureName, Value> {
  return Object.fromEntries(MEASURE_NAMES.map((name) => [name, valueOf(name)])) as Record<MeasureName, Value>;
}

export function resultOf(report: Report): Result {
  return {
    seed: report.seed,
    ...eachMeasure((name) => MEASURES[name].of(report)),
    failures: report.checks.filter(({ passed }) => !passed).map(({ expected, measured }) =>
      `${expected}: ${measured}`
    ),
  };
}

export function samplesOf(results: readonly Result[], name: MeasureName): number[] {
  return results.flatMap((result) => result[name] ?? []);
}

export function formatMeasure(name: MeasureName, value: number): string {
  return MEASURES[name].isShare ? percent(value) : `${Number(value.toFixed(2))}`;
}
