import type { Command } from "commander";
import { describeParameters } from "../../kit/model/parameters.ts";
import {
  DEFAULT_MAX_ROUNDS,
  DEFAULT_RUNS,
  simulateProtocol,
  type SimulationReport,
} from "../../kit/sim/simulate.ts";
import { EXIT } from "../exit-codes.ts";
import { examples, wholeNumber } from "../options.ts";
import { count, print, printable, printJson, Progress } from "../output.ts";
import { printTable } from "../table.ts";
import { loadProtocol } from "./load.ts";
import { schedulerOption, type SizeOptions, sizingOf, watchdogFor, withSize } from "./options.ts";

interface Options extends SizeOptions {
  readonly runs: number;
  readonly seed: number;
  readonly maxRounds: number;
}

const FAILURES_SHOWN = 5;

export function addSimulateCommand(parent: Command): void {
  const command = parent.command("sim <protocol>").description(
    "run it from random states, under random schedules",
  );
  withSize(command, "10")
    .addOption(schedulerOption())
    .option("--runs <n>", "how many", wholeNumber("--runs"), DEFAULT_RUNS)
    .option("--seed <n>", "the first run's seed", wholeNumber("--seed", 0), 1)
    .option(
      "--max-rounds <n>",
      "give a run up after this many",
      wholeNumber("--max-rounds"),
      DEFAULT_MAX_ROUNDS,
    )
    .option("--json", "print JSON")
    .addHelpText(
      ...examples("protocol sim dijkstra-ring --size 50", "protocol sim ./mine.ts --runs 1 --seed 17"),
    )
    .action(async (name: string, options: Options) => {
      const report = await simulate(name, options);
      if (options.json) printJson(report);
      else printReport(report);
      Deno.exitCode = report.stabilized === report.runs ? EXIT.ok : EXIT.failed;
    });
}

async function simulate(name: string, options: Options): Promise<SimulationReport> {
  using progress = new Progress();
  return simulateProtocol((await loadProtocol(name)).protocol, {
    ...options,
    ...sizingOf(options),
    watch: watchdogFor(options),
    onRound: (run, round) => progress.show(`run ${run} of ${options.runs}, round ${round}`),
  });
}

function printReport(
  { runs, stabilized, rounds, moves, bound, measures, failures, parameters }: SimulationReport,
): void {
  const settings = [count(parameters.size, "process", "processes"), ...describeParameters(parameters)];
  print(
    printable(
      `${stabilized.toLocaleString("en-US")} of ${count(runs, "run")} stabilized (${settings.join(", ")}).`,
    ),
  );
  const rounded = (value: number | null): number | null => value && Number(value.toFixed(2));
  const rows = Object.entries({ rounds, moves, ...measures }).map((
    [name, { median, max }],
  ) => [name, rounded(median), rounded(max)]);
  if (stabilized > 0) printTable(["MEASURE", "MEDIAN", "MAX"], rows);
  if (bound) {
    const figure = bound.rounds === undefined
      ? ""
      : `, at most ${count(bound.rounds, "round")} here; ${count(bound.exceeded!, "run")} took longer`;
    print(printable(`Bound: ${bound.formula}${figure}.`));
  }
  for (const { seed, failure } of failures.slice(0, FAILURES_SHOWN)) print(`Seed ${seed}: ${failure}.`);
}
