import { extname } from "node:path";
import type { Command } from "commander";
import { badInput, CoppiceError, quote } from "../../base/errors.ts";
import { toCsv } from "../../lab/scenarios/csv.ts";
import { toHtml } from "../../lab/scenarios/html.ts";
import type { Report } from "../../lab/scenarios/report.ts";
import { runScenario } from "../../lab/scenarios/run.ts";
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
import { ApiClient } from "../client.ts";
import { EXIT } from "../exit-codes.ts";
import { examples, peerCommand, type PeerOptions, repeated, wholeNumber } from "../options.ts";
import { note, print, printable, printJson, Progress, toJson } from "../output.ts";
import { runUntilStopped } from "../stopping.ts";
import { typedPath } from "../typed-path.ts";
import { stageBehind } from "./api-stage.ts";
import { checkWritable, loadScenario } from "./files.ts";
import { printSection } from "./print.ts";

interface Options extends PeerOptions {
  readonly sim?: true;
  readonly seed?: number;
  readonly repair: boolean;
  readonly report?: string[];
}

const FORMATS: Readonly<Record<string, (report: Report) => string>> = {
  ".html": toHtml,
  ".csv": toCsv,
  ".json": (report) => `${toJson(report)}\n`,
};

export function addRunCommand(chaos: Command): void {
  peerCommand(chaos, "run <scenario>")
    .description("a whole experiment from a YAML or JSON file; exits 1 if an expectation fails")
    .option("--sim", "in the simulator, with no live peer")
    .option("--seed <n>", "instead of the scenario's seed", wholeNumber("--seed", 0))
    .option("--no-repair", "hold repair throughout, as a control")
    .option("--report <file>", "write the report as .html, .csv or .json; may be repeated", repeated)
    .addHelpText(...examples(
      "chaos run examples/scenarios/scramble.yaml --report report.html",
      "chaos run examples/scenarios/partition.yaml --sim --seed 7",
    ))
    .action(run);
}

async function run(path: string, options: Options): Promise<void> {
  const files = (options.report ?? []).map((file) => ({ file, format: formatOf(file, path) }));
  const written = await loadScenario(path).catch(naming(path));
  for (const { file } of files) checkWritable(file);
  const scenario = { ...written, seed: options.seed ?? written.seed };

  await runUntilStopped(async (signal) => {
    // Stays so if it is stopped before there is anything to report.
    Deno.exitCode = EXIT.failed;
    const report = await withProgress((onProgress) => {
      const how = { repair: options.repair, signal, onProgress, onWarning: note };
      return options.sim
        ? simulateScenario(scenario, how)
        : runScenario(scenario, stageBehind(new ApiClient(options)), how);
    }).catch(naming(path));

    for (const { file, format } of files) {
      Deno.writeTextFileSync(typedPath(file), format(report));
      note(`Wrote ${file}`);
    }
    if (options.json) printJson(report);
    else printSummary(report);
    if (report.passed) Deno.exitCode = EXIT.ok;
  });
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

function formatOf(file: string, scenario: string): (report: Report) => string {
  if (typedPath(file) === typedPath(scenario)) {
    throw badInput(`--report ${quote(file)} would overwrite the scenario; choose another name`);
  }
  const format = FORMATS[extname(file).toLowerCase()];
  if (format) return format;
  throw badInput(`--report takes a file ending in .html, .csv or .json, not ${quote(file)}`);
}

/** For `.catch`: says which file a mistake is in. */
function naming(path: string): (error: unknown) => never {
  return (error) => {
    if (!(error instanceof CoppiceError && ["bad_input", "limit_exceeded"].includes(error.code))) throw error;
    throw new CoppiceError(
      error.code,
      `cannot run ${path === "-" ? "standard input" : path}: ${error.message}`,
    );
  };
}
