/** A scenario as a file would have it. Reading that gives the same scenario again. */
import { formatDuration } from "../../base/duration.ts";
import { lasts } from "../../peer/chaos/catalogue.ts";
import { defaultDelayMs, defaultLastingMs, shareOf } from "../../peer/chaos/fault.ts";
import { watchOf } from "./plan.ts";
import type { Scenario, Span, Step } from "./scenario.ts";
import { churnOf } from "./simulated-faults.ts";
import { recordsOf } from "./workload.ts";

/** Plain JSON. */
export type Written = Readonly<Record<string, unknown>>;

export function writeScenario({ simulation, faults, files: _, ...scenario }: Scenario): Written {
  const { period, delay } = simulation;
  const settings = {
    ...scenario,
    simulation: { ...simulation, period: { ms: period }, delay: delay && { ms: delay } },
    faults: faults.map(({ line: _, ...step }) => step),
  };
  return JSON.parse(
    JSON.stringify(settings, (_, value) => isSpan(value) ? formatSpan(value) : inOneOrder(value)),
  );
}

/** With the defaults too that follow from other settings, or from the overlay's period. */
export function writeInFull(scenario: Scenario, periodMs: number): Written {
  const { simulation, faults } = scenario;
  // A file cannot say a fraction of a millisecond.
  const delay = simulation.period % 50 === 0 ? simulation.period / 50 : undefined;
  return writeScenario({
    ...scenario,
    simulation: { ...simulation, delay: simulation.delay ?? delay },
    faults: faults.map((step) => stepInFull(step, periodMs)),
    workload: { ...scenario.workload, records: recordsOf(scenario) },
    watch: watchOf(scenario, periodMs),
  });
}

function stepInFull(step: Step, periodMs: number): Step {
  const { fault } = step;
  const lasting = { ...step, for: step.for ?? { ms: defaultLastingMs(periodMs) } };
  if (fault === "churn") return { ...lasting, ...churnOf(step) };
  if (fault === "signaling-outage") return lasting;
  if (fault === "suspend") return { ...lasting, share: shareOf({ ...step, fault: "pause" }) };
  return {
    ...lasts(fault) ? lasting : step,
    share: shareOf({ ...step, fault }),
    delay: step.delay ?? (fault === "delay" ? { ms: defaultDelayMs(periodMs) } : undefined),
  };
}

function isSpan(value: unknown): value is Span {
  return typeof value === "object" && value !== null && ("ms" in value || "periods" in value);
}

function formatSpan(span: Span): string {
  return "ms" in span ? formatDuration(span.ms) : `${span.periods} period${span.periods === 1 ? "" : "s"}`;
}

/** So that a default and the same value typed out are written alike. */
function inOneOrder(value: unknown): unknown {
  if (typeof value !== "object" || value === null || Array.isArray(value)) return value;
  const { name, description, fault, ...rest } = value as Written;
  return {
    name,
    description,
    fault,
    ...Object.fromEntries(Object.entries(rest).sort(([a], [b]) => a < b ? -1 : 1)),
  };
}
