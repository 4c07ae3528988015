/** `chaos run`, for a scenario with `seeds` or `vary`. */
import { existsSync } from "node:fs";
import { availableParallelism } from "node:os";
import { formatDuration } from "../../base/duration.ts";
import { badInput, quote } from "../../base/errors.ts";
import { preflight } from "../../lab/scenarios/preflight.ts";
import type { Stage } from "../../lab/scenarios/stage.ts";
import { toCsv } from "../../lab/sweeps/csv.ts";
import type { Grid } from "../../lab/sweeps/grid.ts";
import { toHtml } from "../../lab/sweeps/html.ts";
import type { SweepReport } from "../../lab/sweeps/report.ts";
import {
  ESTIMATES_NOTE,
  failuresTable,
  lookupsTable,
  repairTable,
  settingOf,
  verdictOf,
} from "../../lab/sweeps/summary.ts";
import { Sweep } from "../../lab/sweeps/sweep.ts";
import { ApiClient } from "../client.ts";
import { count, note, print, printable, printJson, Progress, toJson } from "../output.ts";
import { typedPath } from "../typed-path.ts";
import { stageBehind } from "./api-stage.ts";
import { checkWritable, loadSaved, naming } from "./files.ts";
import type { Options } from "./options.ts";
import { printSection } from "./print.ts";
import { writeReports } from "./reports.ts";
import { liveRunner, threadRunner } from "./runners.ts";

/** Returns whether it passed. */
export async function runSweep(grid: Grid, options: Options, signal: AbortSignal): Promise<boolean> {
  const { jobs = availableParallelism(), resume } = options;
  const stage = options.sim ? null : stageBehind(new ApiClient(options));
  const sweep = stage ? await liveSweep(grid, stage) : new Sweep(grid);
  if (resume !== undefined) await resumeFrom(resume, sweep);

  const runners = stage
    ? [liveRunner(stage, signal)]
    : Array.from({ length: Math.min(jobs, sweep.plannedRuns - sweep.runs) }, () => threadRunner(signal));
  const failure = await withProgress(sweep, (show) =>
    sweep.run(runners, () => {
      if (resume !== undefined) save(resume, sweep.report());
      show();
    })).catch((error: Error) => error);
  if (failure && sweep.runs === 0) throw failure;

  // The runs that came before a failure are worth a report too.
  const report = sweep.report();
  writeReports(options.report ?? [], report, { toHtml, toCsv });
  if (options.json) printJson(report);
  else printSummary(report);
  if (report.runs < report.plannedRuns) note(`To go on, give --resume ${resume ?? "with the JSON report"}.`);
  if (failure) throw failure;
  return report.passed;
}

async function liveSweep(grid: Grid, stage: Stage): Promise<Sweep> {
  const simulated = Object.keys(grid.cells[0].settings).find((path) => path.startsWith("simulation"));
  if (simulated) throw badInput(`it varies ${quote(simulated)}, which a live run ignores; add --sim`);
  let periodMs = 0;
  for (const { scenario } of grid.cells) ({ periodMs } = (await preflight(scenario, stage)).observation);
  return new Sweep(grid, periodMs);
}

async function resumeFrom(file: string, sweep: Sweep): Promise<void> {
  checkWritable(file);
  if (!existsSync(typedPath(file))) return;
  await loadSaved(file).then((saved) => sweep.resume(saved)).catch(naming(file, "resume from"));
  note(`${file} has ${sweep.runs} of the ${count(sweep.plannedRuns, "run")}.`);
}

/** By a rename, so that a kill leaves the old file or the new one. */
function save(file: string, report: SweepReport): void {
  const draft = `${typedPath(file)}.partial`;
  Deno.writeTextFileSync(draft, `${toJson(report)}\n`);
  Deno.renameSync(draft, typedPath(file));
}

async function withProgress(sweep: Sweep, work: (show: () => void) => Promise<void>): Promise<void> {
  using progress = new Progress();
  const [startedAt, before] = [performance.now(), sweep.runs];
  note(`Making ${count(sweep.plannedRuns - before, "run")}.`);
  await work(() => {
    const { runs, plannedRuns } = sweep;
    const leftMs = (performance.now() - startedAt) / (runs - before) * (plannedRuns - runs);
    const unitMs = leftMs > 120_000 ? 60_000 : 1000;
    progress.show(
      `${runs} of ${plannedRuns} runs, about ${formatDuration(Math.ceil(leftMs / unitMs) * unitMs)} left`,
    );
  });
}

function printSummary(report: SweepReport): void {
  print(printable(`${report.name}: ${settingOf(report)}`));
  printSection(lookupsTable(report));
  printSection(repairTable(report), ESTIMATES_NOTE);
  printSection(failuresTable(report));
  print(`\n${verdictOf(report)}.`);
}
