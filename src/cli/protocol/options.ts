import { type Command, Option } from "commander";
import type { CheckOptions } from "../../kit/check/check.ts";
import { type Scheduler, SCHEDULERS } from "../../kit/model/types.ts";
import { repeated, wholeNumber } from "../options.ts";
import { parsePairs } from "../pairs.ts";

export interface SizeOptions {
  readonly size?: number;
  readonly set?: readonly string[];
  readonly scheduler?: Scheduler;
  readonly json?: boolean;
}

/** For a batch of steps, which takes milliseconds, or for setting up thousands of processes. */
export const LOOP_LIMIT_MS = 10_000;

export function withSize(command: Command, byDefault: string): Command {
  return command
    .option("--size <n>", `how many processes (default: ${byDefault})`, wholeNumber("--size"))
    .option("--set <name=value>", "one of the protocol's parameters; may be repeated", repeated);
}

export function schedulerOption(): Option {
  return new Option("--scheduler <kind>", "who moves in a step (default: the protocol's own)").choices(
    SCHEDULERS,
  );
}

export function sizingOf(
  { size, set = [], scheduler }: SizeOptions,
): CheckOptions & { set: Record<string, string> } {
  return { size, set: parsePairs(set, "--set"), scheduler };
}
