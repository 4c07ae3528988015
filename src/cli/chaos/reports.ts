/** The files that `--report` names. */
import { extname } from "node:path";
import { badInput, quote } from "../../base/errors.ts";
import { note, toJson } from "../output.ts";
import { typedPath } from "../typed-path.ts";

interface Formats<Report> {
  toHtml(report: Report): string;
  toCsv(report: Report): string;
}

export function checkReportName(file: string, scenario: string): void {
  if (typedPath(file) === typedPath(scenario)) {
    throw badInput(`--report ${quote(file)} would overwrite the scenario; choose another name`);
  }
  if ([".html", ".csv", ".json"].includes(extname(file).toLowerCase())) return;
  throw badInput(`--report takes a file ending in .html, .csv or .json, not ${quote(file)}`);
}

export function writeReports<Report>(
  files: readonly string[],
  report: Report,
  { toHtml, toCsv }: Formats<Report>,
): void {
  for (const file of files) {
    const format = { ".html": toHtml, ".csv": toCsv }[extname(file).toLowerCase()];
    Deno.writeTextFileSync(typedPath(file), format ? format(report) : `${toJson(report)}\n`);
    note(`Wrote ${file}`);
  }
}
