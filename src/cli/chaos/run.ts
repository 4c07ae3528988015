import type { Command } from "commander";
import { badInput } from "../../base/errors.ts";
import { toCsv } from "../../lab/scenarios/csv.ts";
import { toHtml } from "../../lab/scenarios/html.ts";
import { scenarioFrom, sweepSettingOf } from "../../lab/scenarios/read-scenario.ts";
import type { Report } from "../../lab/scenarios/report.ts";
import { runScenario } from "../../lab/scenarios/run.ts";
import type { Scenario } from "../../lab/scenarios/scenario.ts";
import { simulateScenario } from "../../lab/scenarios/simulate.ts";
import {
  checksTable,
  measurementsTable,
  settingOf,
  unplannedChangesTable,
  verdictOf,
  WINDOWS_NOTE,
  windowsTable,
} from "../../lab/scenarios/summary.ts";
import { gridFrom } from "../../lab/sweeps/grid.ts";
import { ApiClient } from "../client.ts";
import { EXIT } from "../exit-codes.ts";
import { examples, peerCommand, repeated, wholeNumber } from "../options.ts";
import { note, print, printable, printJson, Progress } from "../output.ts";
import { runUntilStopped } from "../stopping.ts";
import { stageBehind } from "./api-stage.ts";
import { checkWritable, loadScenario, naming } from "./files.ts";
import { loadNames } from "./names.ts";
import type { Options } from "./options.ts";
import { printSection } from "./print.ts";
import { checkReportName, writeReports } from "./reports.ts";
import { runSweep } from "./sweep.ts";

export function addRunCommand(chaos: Command): void {
  peerCommand(chaos, "run <scenario>")
    .description(
      "a whole experiment from a YAML or JSON file, or again from its JSON report; exits 1 if an expectation fails",
    )
    .option("--sim", "in the simulator, with no live peer")
    .option("--seed <n>", "instead of the scenario's seed", wholeNumber("--seed", 0))
    .option("--no-repair", "hold repair throughout, as a control")
    .option("--report <file>", "write the report as .html, .csv or .json; may be repeated", repeated)
    .option(
      "--jobs <n>",
      "how many of a sweep's simulated runs to make at once (default: every core)",
      wholeNumber("--jobs"),
    )
    .option("--resume <file>", "keep a sweep's runs in this JSON report, and skip those that it has")
    .addHelpText(...examples(
      "chaos run examples/scenarios/scramble.yaml --report report.html",
      "chaos run examples/scenarios/partition.yaml --sim --seed 7",
      "chaos run examples/sweeps/rules.yaml --sim --resume runs.json --report plots.html",
    ))
    .action(run);
}

async function run(path: string, options: Options): Promise<void> {
  for (const file of options.report ?? []) checkReportName(file, path);
  const perform = await prepare(path, options).catch(naming(path));
  for (const file of options.report ?? []) checkWritable(file);

  await runUntilStopped(async (signal) => {
    // Stays so if it is stopped before there is anything to report.
    Deno.exitCode = EXIT.failed;
    if (await perform(signal).catch(naming(path))) Deno.exitCode = EXIT.ok;
  });
}

/** Reads the file. What it returns does the work, and says whether that passed. */
async function prepare(path: string, given: Options): Promise<(signal: AbortSignal) => Promise<boolean>> {
  const { source, defaultName, wasSimulated, files: known } = await loadScenario(path);
  const options = { ...given, sim: given.sim || wasSimulated };
  const { seed, repair } = options;
  const overrides = { ...(seed !== undefined && { seed }), ...(!repair && { repair }) };
  if (sweepSettingOf(source)) {
    const grid = gridFrom(source, defaultName, overrides);
    const files = known ?? await loadNames(grid.cells.map(({ scenario }) => scenario), path);
    const cells = grid.cells.map((cell) => ({ ...cell, scenario: { ...cell.scenario, files } }));
    return (signal) => runSweep({ ...grid, cells }, options, signal);
  }
  if (options.resume !== undefined) {
    throw badInput('--resume is for a sweep, and it has no "seeds" or "vary"');
  }
  const scenario = { ...scenarioFrom(source, defaultName), ...overrides };
  const files = known ?? await loadNames([scenario], path);
  return (signal) => runOnce({ ...scenario, files }, options, signal);
}

async function runOnce(scenario: Scenario, options: Options, signal: AbortSignal): Promise<boolean> {
  const report = await withProgress((onProgress) => {
    const how = { signal, onProgress, onWarning: note };
    return options.sim
      ? simulateScenario(scenario, how)
      : runScenario(scenario, stageBehind(new ApiClient(options)), how);
  });
  writeReports(options.report ?? [], report, { toHtml, toCsv });
  if (options.json) printJson(report);
  else printSummary(report);
  return report.passed;
}

async function withProgress(work: (show: (message: string) => void) => Promise<Report>): Promise<Report> {
  using progress = new Progress();
  return await work((message) => progress.show(message));
}

function printSummary(report: Report): void {
  print(printable(`${report.name}: ${settingOf(report)}`));
  printSection(measurementsTable(report));
  printSection(windowsTable(report), WINDOWS_NOTE);
  printSection(unplannedChangesTable(report));
  printSection(checksTable(report));
  print(`\n${verdictOf(report)}.`);
}
