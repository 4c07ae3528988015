/** A sweep's report in words and tables, the same for a terminal and a page. */
import { count } from "../../base/wording.ts";
import type { Table } from "../scenarios/summary.ts";
import { describeSettings } from "./grid.ts";
import { formatMeasure, type MeasureName } from "./measures.ts";
import { textOf } from "./paths.ts";
import type { CellReport, SweepReport } from "./report.ts";
import type { Estimate } from "./statistics.ts";

export const ESTIMATES_NOTE =
  "Means, with 95% confidence intervals. Lookups and messages are counted from the first " +
  "fault to the end of the run. Periods to heal are of the runs that healed.";

const FAILURES_SHOWN = 10;

export function settingOf({ where, cells, seeds, version }: SweepReport): string {
  const how = where === "live" ? "live" : "simulated";
  return `${count(cells.length, "cell")} with ${count(seeds.length, "seed")}, ${how}, Coppice ${version}`;
}

export function verdictOf({ passed, cells, runs, plannedRuns }: SweepReport): string {
  if (passed) return `Passed: ${count(runs, "run")}, and no expectation failed`;
  if (runs < plannedRuns) return `Stopped after ${runs} of ${count(plannedRuns, "run")}`;
  const failed = cells.reduce((sum, { runs, passed }) => sum + runs - passed, 0);
  return `Failed: an expectation was not met in ${failed} of ${count(runs, "run")}`;
}

export function describeEstimate(name: MeasureName, { mean, low, high }: Estimate): string {
  if (mean === null) return "-";
  const [middle, from, to] = [mean, low ?? mean, high ?? mean].map((value) => formatMeasure(name, value));
  return from === to ? middle : `${middle} (${from} to ${to})`;
}

export function lookupsTable(report: SweepReport): Table {
  return tableOf(report, {
    Runs: ({ runs }) => runs,
    "Satisfied, normal entry": estimate("satisfaction"),
    "Satisfied, random node": estimate("satisfactionRandom"),
    "Wrong answers": estimate("wrongAnswers"),
  });
}

export function repairTable(report: SweepReport): Table {
  return tableOf(report, {
    Healed: ({ healed, runs }) => `${healed} of ${runs}`,
    "Periods to heal": estimate("periodsToHeal"),
    "Messages per node": estimate("messagesPerNode"),
    "Records lost": estimate("lostRecords"),
  });
}

export function failuresTable({ cells }: SweepReport): Table {
  const rows = cells.flatMap(({ settings, results }) =>
    results.flatMap(({ seed, failures }) =>
      failures.map((failure) => [describeSettings({ ...settings, seed }), failure])
    )
  );
  const rest = rows.splice(FAILURES_SHOWN);
  if (rest.length > 0) rows.push([`${rest.length} more`, "are in the JSON and the CSV"]);
  return { header: ["Run", "Not met"], rows };
}

function estimate(name: MeasureName): (cell: CellReport) => string {
  return (cell) => describeEstimate(name, cell[name]);
}

function tableOf(
  { cells }: SweepReport,
  columns: Record<string, (cell: CellReport) => string | number>,
): Table {
  return {
    header: [...Object.keys(cells[0].settings), ...Object.keys(columns)],
    rows: cells.map((cell) => [
      ...Object.values(cell.settings).map(textOf),
      ...Object.values(columns).map((valueOf) => valueOf(cell)),
    ]),
  };
}
