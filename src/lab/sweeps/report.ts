import type { NameFiles } from "../scenarios/scenario.ts";
import type { Stage } from "../scenarios/stage.ts";
import type { Written } from "../scenarios/write-scenario.ts";
import { eachMeasure, type MeasureName, MEASURES, type Result, samplesOf } from "./measures.ts";
import { type Estimate, estimateOf } from "./statistics.ts";

/** A cell and its finished runs: all that the rest of its report follows from. */
export interface CellRuns {
  readonly settings: Written;
  /** With every default. */
  readonly scenario: Written;
  readonly results: readonly Result[];
}

export interface CellReport extends CellRuns, Readonly<Record<MeasureName, Estimate>> {
  readonly runs: number;
  /** How many of them met every expectation. */
  readonly passed: number;
  /** How many healed. `periodsToHeal` is of these alone. */
  readonly healed: number;
}

export interface SweepReport {
  readonly name: string;
  readonly description: string;
  readonly version: string;
  readonly where: Stage["where"];
  /** Every run is in, and met every expectation. */
  readonly passed: boolean;
  readonly runs: number;
  readonly plannedRuns: number;
  readonly seeds: readonly number[];
  readonly cells: readonly CellReport[];
  /** The whole sweep, as a file would have it. */
  readonly scenario: Written;
  readonly files: NameFiles;
}

export function cellReportOf({ settings, scenario, results }: CellRuns): CellReport {
  return {
    settings,
    runs: results.length,
    passed: results.filter(({ failures }) => failures.length === 0).length,
    healed: samplesOf(results, "periodsToHeal").length,
    ...eachMeasure((name) => {
      const { mean, low, high } = estimateOf(samplesOf(results, name));
      // An interval is cut to what the measure can be.
      const most = MEASURES[name].isShare ? 1 : Infinity;
      return { mean, low: low && Math.max(0, low), high: high && Math.min(most, high) };
    }),
    results,
    scenario,
  };
}
