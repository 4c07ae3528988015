/** Records as text that `readRecords` reads back unchanged. */
import { stringify } from "csv-stringify/sync";
import { keyOf } from "../../actors/labels.ts";
import type { AttributeValue } from "../../actors/record.ts";
import { formatDuration } from "../base/duration.ts";
import { LIMITS } from "../base/limits.ts";
import { printable, toJson } from "../base/wording.ts";
import { definitionOf } from "../registry/model/checks.ts";
import type { ServiceRecord } from "../registry/model/query.ts";
import { withWeights } from "../registry/model/weights.ts";
import type { Imported } from "./collector.ts";
import { foldHeading, RECORD_FIELDS } from "./fields.ts";
import { guardCell } from "./formula-guard.ts";

export const EXPORT_FORMATS = ["json", "jsonl", "csv"] as const;
export type ExportFormat = typeof EXPORT_FORMATS[number];

/** These get a column only if some record has them. */
const EXTRA_FIELDS = ["ttl", "linger", "checks"] as const;

/** Unquoted, a reader could take these for another delimiter, a comment or padding. */
const AMBIGUOUS = /[;|#]|^\s|\s$/;

export function* formatRecords(records: readonly Imported[], format: ExportFormat): Generator<string> {
  if (format === "csv") return yield* formatCsv(records);
  if (format === "json") yield "[\n";
  for (const [index, record] of records.entries()) {
    yield toJson(record) + (format === "json" && index < records.length - 1 ? ",\n" : "\n");
  }
  if (format === "json") yield "]\n";
}

/** An import gives all records one owner, so those that differ only by owner need ids of their own. */
export function withoutOwners(records: readonly ServiceRecord[]): Imported[] {
  const seen = new Set<string>();
  return records.map(({ name, id, endpoint, attrs, owner, ttl, linger, checks, ...weights }) => {
    while (seen.has(`${keyOf(name)}\0${id}`)) id = `${id}@${owner}`;
    seen.add(`${keyOf(name)}\0${id}`);
    // What is still sealed would be of no use to another owner.
    const own = checks?.filter(({ inherited }) => !inherited).map(({ sealed: _, ...check }) =>
      definitionOf(check)
    );
    return {
      name,
      id,
      endpoint,
      // In a file, a column called weight is an attribute like any other.
      attrs: withWeights(attrs, weights),
      ...(ttl !== undefined && { ttl }),
      ...(linger !== undefined && { linger }),
      ...(own && own.length > 0 && { checks: own }),
    };
  });
}

/** An attribute gets a column if a plain cell can carry it exactly. The others go in `attrs`, as JSON. */
function* formatCsv(records: readonly Imported[]): Generator<string> {
  const columns = new Set<string>();
  for (const { attrs } of records) {
    for (const [name, value] of Object.entries(attrs)) {
      if (columns.size < LIMITS.attributes && fitsHeading(name) && fitsCell(value)) columns.add(name);
    }
  }
  const extras = EXTRA_FIELDS.filter((field) => records.some((record) => record[field] !== undefined));
  // Without the byte-order mark, Excel reads UTF-8 as Windows-1252.
  yield `\ufeff${formatRow(["name", "id", "endpoint", ...columns, "attrs", ...extras])}`;
  for (const record of records) {
    const { name, id, endpoint, attrs } = record;
    const cells = [...columns].map((column) => fitsCell(attrs[column]) ? attrs[column] : "");
    const others = Object.entries(attrs).filter(([column, value]) =>
      !columns.has(column) || !fitsCell(value)
    );
    yield formatRow([
      name,
      id,
      endpoint ?? "",
      ...cells,
      others.length ? toJson(Object.fromEntries(others)) : "",
      ...extras.map((field) => extraCell(record[field])),
    ]);
  }
}

function extraCell(value: Imported[typeof EXTRA_FIELDS[number]]): string {
  return typeof value === "number"
    ? formatDuration(value)
    : typeof value === "object"
    ? toJson(value)
    : value ?? "";
}

function fitsHeading(name: string): boolean {
  return /^\p{L}[\p{L}\p{N}_./-]*$/u.test(name) && foldHeading(name) === name &&
    !RECORD_FIELDS.includes(name);
}

function fitsCell(value: AttributeValue | undefined): value is string {
  return typeof value === "string" && value !== "" && printable(value) === value;
}

function formatRow(cells: readonly string[]): string {
  return stringify([cells.map(guardCell)], { record_delimiter: "windows", quoted_match: AMBIGUOUS });
}
