import type { Command } from "commander";
import { badInput } from "../../base/errors.ts";
import type { Experiment, Parameter, Value } from "../../lab/sim/experiments/experiment.ts";
import { EXPERIMENTS } from "../../lab/sim/experiments/list.ts";
import { examples, wholeNumber } from "../options.ts";
import { print, printJson } from "../output.ts";
import { measure } from "../sim/measure.ts";
import { printTable } from "../table.ts";

interface SimOptions {
  readonly seed: number;
  readonly seeds: number;
  readonly json?: boolean;
}

const MOST_SEEDS = 10_000;
/** The generator keeps 32 bits of a seed, so a larger one would only repeat a smaller. */
const LARGEST_FIRST_SEED = 2 ** 32 - MOST_SEEDS;

export function addSimCommand(program: Command): void {
  const sim = program.command("sim")
    .description("run an experiment in the simulator; it needs no peer")
    .usage("<experiment> [options]")
    .helpCommand(false)
    .addHelpText(
      ...examples("sim convergence", "sim satisfaction --seed 7 --seeds 10 --json", "sim messages --help"),
    );
  for (const experiment of EXPERIMENTS) addExperiment(sim, experiment);
}

function addExperiment(sim: Command, experiment: Experiment): void {
  const command = sim.command(experiment.name).description(experiment.description);
  const options: Record<string, Parameter> = {
    seed: { description: "the first seed", default: 1, least: 0, most: LARGEST_FIRST_SEED },
    seeds: { description: "how many seeds to run", default: experiment.seeds, least: 1, most: MOST_SEEDS },
    ...experiment.parameters,
  };
  for (const [name, parameter] of Object.entries(options)) {
    command.option(`--${name} <n>`, parameter.description, within(`--${name}`, parameter), parameter.default);
  }
  command.option("--json", "print JSON")
    .addHelpText(...examples(`sim ${experiment.name}`, `sim ${experiment.name} --seed 7 --seeds 1 --json`))
    .action((options: SimOptions) => run(experiment, options));
}

function within(flag: string, { least, most }: Parameter): (text: string) => number {
  return (text) => {
    const value = wholeNumber(flag, least)(text);
    if (value > most) throw badInput(`${flag} can be ${most} at most, not ${value}`);
    return value;
  };
}

async function run(experiment: Experiment, { seed, seeds: count, json, ...parameters }: SimOptions) {
  const seeds = Array.from({ length: count }, (_, i) => seed + i);
  const tables = await measure({ name: experiment.name, seeds, parameters });
  if (json) return printJson({ experiment: experiment.name, seeds, parameters, tables });
  for (const { title, columns, rows } of tables) {
    print(title);
    printTable(
      Object.values(columns),
      rows.map((row) => Object.keys(columns).map((field) => format(row[field]))),
    );
    print("");
  }
  print(count === 1 ? `Seed ${seed}.` : `Seeds ${seed} to ${seeds.at(-1)}: the mean, then (least to most).`);
}

function format(value: Value): string | null {
  if (value === null || typeof value === "string") return value;
  if (typeof value === "number") return rounded(value);
  const [mean, min, max] = [value.mean, value.min, value.max].map(rounded);
  return min === max ? mean : `${mean} (${min} to ${max})`;
}

/** Three significant digits, but never fewer than the whole part has. */
function rounded(value: number): string {
  return String(Math.abs(value) >= 100 ? Math.round(value) : Number(value.toPrecision(3)));
}
