import { type Command, Option } from "commander";
import { parseDuration } from "../../base/duration.ts";
import type { Watchdog } from "../../base/ports.ts";
import type { CheckOptions } from "../../kit/check/check.ts";
import { type Scheduler, SCHEDULERS } from "../../kit/model/types.ts";
import { watchdogOf } from "../../platform/server/watchdog.ts";
import { repeated, wholeNumber } from "../options.ts";
import { parsePairs } from "../pairs.ts";

export interface SizeOptions extends LoopOptions {
  readonly size?: number;
  readonly set?: readonly string[];
  readonly scheduler?: Scheduler;
  readonly json?: boolean;
}

export interface LoopOptions {
  readonly loopLimit: string;
}

/** A batch of steps takes milliseconds, but drawing or measuring thousands of processes can take long. */
export function loopLimitOption(): Option {
  return new Option(
    "--loop-limit <duration>",
    "interrupt the protocol's code if it runs this long at a stretch",
  ).default("10s");
}

export function watchdogFor({ loopLimit }: LoopOptions): Watchdog {
  return watchdogOf(Math.max(1, Math.ceil(parseDuration(loopLimit, "--loop-limit"))));
}

export function withSize(command: Command, byDefault: string): Command {
  return command
    .option("--size <n>", `how many processes (default: ${byDefault})`, wholeNumber("--size"))
    .option("--set <name=value>", "one of the protocol's parameters; may be repeated", repeated).addOption(
      loopLimitOption(),
    );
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
