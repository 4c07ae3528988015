import { guardCell } from "../../formats/formula-guard.ts";
import { spreadsheetOf } from "../scenarios/csv.ts";
import { MEASURE_NAMES } from "./measures.ts";
import { textOf } from "./paths.ts";
import type { SweepReport } from "./report.ts";

/** Tidy: a row for each run, and a column for each varied path and each measure. What was not measured is empty. */
export function toCsv({ cells }: SweepReport): string {
  const measures = MEASURE_NAMES.map((name) =>
    name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`)
  );
  const rows = cells.flatMap(({ settings, results }) =>
    results.map((result) => [
      ...Object.values(settings).map((value) => guardCell(textOf(value))),
      result.seed,
      ...MEASURE_NAMES.map((name) => result[name]),
      `${result.failures.length === 0}`,
      guardCell(result.failures.join("; ")),
    ])
  );
  return spreadsheetOf([
    [...Object.keys(cells[0].settings), "seed", ...measures, "passed", "failures"],
    ...rows,
  ]);
}
