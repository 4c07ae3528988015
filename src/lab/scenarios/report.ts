import { VERSION } from "../../base/version.ts";
import { type Check, checksOf } from "./expectations.ts";
import type { Journal } from "./journal.ts";
import { type Measurements, measurementsOf } from "./measurements.ts";
import type { NameFiles } from "./scenario.ts";
import { writeInFull, type Written } from "./write-scenario.ts";

export interface Report extends Measurements {
  readonly passed: boolean;
  readonly checks: readonly Check[];
  readonly version: string;
  /** As it was run, with every default. */
  readonly scenario: Written;
  readonly files: NameFiles;
}

export function reportOf(journal: Journal): Report {
  const measurements = measurementsOf(journal);
  const checks = checksOf(journal.scenario, measurements);
  return {
    passed: checks.every(({ passed }) => passed),
    checks,
    version: VERSION,
    ...measurements,
    scenario: writeInFull({ ...journal.scenario, repair: journal.repair }, measurements.periodMs),
    files: journal.scenario.files ?? {},
  };
}
