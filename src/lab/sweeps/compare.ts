/** Two saved reports, cell against cell. */
import { problem } from "../../formats/problems.ts";
import type { Table } from "../scenarios/summary.ts";
import type { Written } from "../scenarios/write-scenario.ts";
import { describeSettings } from "./grid.ts";
import {
  eachMeasure,
  MEASURE_NAMES,
  type MeasureName,
  MEASURES,
  type Result,
  samplesOf,
} from "./measures.ts";
import { differences } from "./paths.ts";
import { cellReportOf, type CellRuns } from "./report.ts";
import type { Saved } from "./saved.ts";
import { differenceOf, type Estimate, estimateOf } from "./statistics.ts";
import { describeEstimate } from "./summary.ts";
import { changesBetween, editedFiles } from "./sweep.ts";

interface Contrast {
  readonly first: Estimate;
  readonly second: Estimate;
  /** The second less the first. */
  readonly difference: Estimate;
  /** Whether it was taken seed by seed. */
  readonly paired: boolean;
}

export interface ComparedCell extends Readonly<Record<MeasureName, Contrast>> {
  readonly settings: Written;
  readonly runs: readonly [number, number];
}

export interface Comparison {
  /** What is not the same in the two set-ups. */
  readonly changes: readonly string[];
  readonly cells: readonly ComparedCell[];
  /** The settings of the cells that only one report has. */
  readonly unmatched: readonly Written[];
}

export function compare(first: Saved, second: Saved): Comparison {
  const isOneEach = first.cells.length === 1 && second.cells.length === 1;
  const pairs = first.cells.flatMap((a) => {
    const b = second.cells.find(({ settings }) =>
      isOneEach || differences(a.settings, settings).length === 0
    );
    return b ? [[a, b]] : [];
  });
  if (pairs.length === 0) throw problem("they have no cell in common; both must vary the same paths");
  const setUpOf = ({ version, where }: Saved) => ({ version, where });
  // The first release did not write its scenario down.
  const known = pairs.filter((pair) => pair.every(({ scenario }) => "faults" in scenario));
  const changes = new Set(known.flatMap(([a, b]) => changesBetween(a.scenario, b.scenario)));
  const matched = new Set(pairs.flat());
  return {
    changes: [
      ...differences(setUpOf(first), setUpOf(second)),
      ...changes,
      ...editedFiles(first.files, second.files),
    ],
    cells: pairs.map(([a, b]) => compareCells(a, b)),
    unmatched: [...first.cells, ...second.cells].filter((cell) => !matched.has(cell)).map(({ settings }) =>
      settings
    ),
  };
}

export function comparisonTable(cell: ComparedCell): Table {
  const rows = MEASURE_NAMES.map((name) => {
    const { first, second, difference } = cell[name];
    const { low, high } = difference;
    const verdict = low === null || high === null
      ? "too few runs"
      : low > 0
      ? "higher"
      : high < 0
      ? "lower"
      : "not shown to differ";
    return [
      MEASURES[name].title,
      ...[first, second, difference].map((one) => describeEstimate(name, one)),
      verdict,
    ];
  });
  return {
    header: [
      describeSettings(cell.settings) || "Measurement",
      "First",
      "Second",
      "Difference",
      "The second is",
    ],
    rows: [["Runs", ...cell.runs, "", ""], ...rows],
  };
}

function compareCells(a: CellRuns, b: CellRuns): ComparedCell {
  const [first, second] = [a, b].map(cellReportOf);
  return {
    settings: a.settings,
    runs: [first.runs, second.runs],
    ...eachMeasure((name) => ({
      first: first[name],
      second: second[name],
      ...contrastOf(a.results, b.results, name),
    })),
  };
}

/** Runs of one seed share their names and lookups, so with the same seeds on both sides they are taken in pairs. */
function contrastOf(first: readonly Result[], second: readonly Result[], name: MeasureName) {
  const [before, after] = [first, second].map((results) =>
    new Map(results.flatMap((result) => result[name] === null ? [] : [[result.seed, result[name]]]))
  );
  const paired = before.size === after.size && before.keys().every((seed) => after.has(seed));
  const difference = paired
    ? estimateOf([...before].map(([seed, value]) => after.get(seed)! - value))
    : differenceOf(samplesOf(first, name), samplesOf(second, name));
  return { difference, paired };
}
