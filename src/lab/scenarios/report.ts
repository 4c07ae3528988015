import { type Check, checksOf } from "./expectations.ts";
import type { Journal } from "./journal.ts";
import { type Measurements, measurementsOf } from "./measurements.ts";

export interface Report extends Measurements {
  readonly passed: boolean;
  readonly checks: readonly Check[];
}

export function reportOf(journal: Journal): Report {
  const measurements = measurementsOf(journal);
  const checks = checksOf(journal.scenario, measurements);
  return { passed: checks.every(({ passed }) => passed), checks, ...measurements };
}
