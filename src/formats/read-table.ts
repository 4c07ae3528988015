import { quote } from "../base/errors.ts";
import type { Collector, Draft } from "./collector.ts";
import { draftOf } from "./fields.ts";
import { unguardCell } from "./formula-guard.ts";
import { respellNumber } from "./numbers.ts";
import { atLine, problemAt } from "./problems.ts";
import { parseJson } from "./read-json.ts";
import { type Header, headingsOf } from "./table-header.ts";
import { forEachRow } from "./table-rows.ts";
import type { Text } from "./text.ts";
import type { Value } from "./value.ts";

/** `text` starts at the header. */
export async function readTable(text: Text, header: Header, records: Collector): Promise<void> {
  let headings: string[] | undefined;
  // Held back, since it is a record like any other unless it turns out to be the last row.
  let total: { line: number; draft: Draft } | undefined;
  const row = (cells: string[], line: number): void => {
    if (cells.every((cell) => cell === "")) return;
    if (headings === undefined) return void (headings = checkHeadings(cells, line));
    // Files that were joined end to end repeat their header. Nothing else spells every heading.
    if (headings.length > 1 && isRepeated(headings, cells)) {
      return records.remark(line, "repeated headers, passed over");
    }
    if (cells[0].startsWith("#")) {
      records.remark(line, "rows that start with #, read as rows and not as comments");
    }
    if (cells.length < headings.length) records.remark(line, "rows with fewer cells than the header");
    const fields = fieldsOf(cells, headings, line);
    for (const [heading, cell] of fields) {
      if (typeof cell !== "string" || heading === header.nameField) continue;
      const { text, remark } = respellNumber(cell, heading, header.delimiter);
      if (text) fields.set(heading, text);
      if (remark) records.remark(line, remark);
    }
    const draft = atLine(line, () => draftOf(fields, header.nameField));
    if (total) records.add(total.line, total.draft);
    total = looksLikeTotal(draft) ? { line, draft } : undefined;
    if (!total) records.add(line, draft);
  };
  const comment = (line: number): void => records.remark(line, "comment lines, passed over");
  header.commentLines.forEach(comment);
  await forEachRow(text, header, { row, comment });
  if (total) records.remark(total.line, "rows of totals, passed over");
}

function isRepeated(headings: readonly string[], cells: readonly string[]): boolean {
  const spelled = headingsOf(cells);
  return headings.every((heading, at) => heading === (spelled[at] ?? ""));
}

function looksLikeTotal({ name, id, endpoint }: Draft): boolean {
  return !id && !endpoint && /^((Grand )?Totals?|(GRAND )?TOTALS?):?$/.test(String(name));
}

function checkHeadings(cells: readonly string[], line: number): string[] {
  const headings = headingsOf(cells);
  while (headings.at(-1) === "") headings.pop();
  const repeated = headings.find((heading, at) => heading !== "" && headings.indexOf(heading) < at);
  if (repeated) throw problemAt(line, `two columns are headed ${quote(repeated)}; rename one`);
  return headings;
}

function fieldsOf(cells: readonly string[], headings: readonly string[], line: number): Map<string, Value> {
  const stray = cells.findIndex((cell, at) => cell !== "" && !headings[at]);
  if (stray !== -1) {
    throw problemAt(
      line,
      `column ${stray + 1} holds ${quote(cells[stray])} but has no heading; ` +
        "give it one, or put quotes around a cell that contains the delimiter",
    );
  }
  return new Map(headings.map((heading, at) => {
    if (!cells[at]) return [heading, null];
    const isJson = heading === "attrs" || (heading === "checks" && cells[at].startsWith("[{"));
    return [heading, isJson ? parseJson(cells[at], line) : unguardCell(cells[at])];
  }));
}
