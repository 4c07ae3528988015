import type { Finding, Trace } from "./space.ts";

export interface CounterExample extends Pick<Trace, "violation" | "loopsFrom" | "isShortest"> {
  /** The start and the steps, line by line, for people. */
  readonly transcript: readonly string[];
}

export interface CheckReport<Example extends CounterExample = CounterExample> extends Omit<Finding, "trace"> {
  readonly counterExample: Example | null;
  /** What the result covers: processes, values, messages in flight and schedules, a phrase each. */
  readonly bounds: readonly string[];
}
