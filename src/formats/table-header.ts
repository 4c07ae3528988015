import { CsvError, parse } from "csv-parse/sync";
import { findNameField, foldHeading } from "./fields.ts";
import { isBlankOrComment } from "./text.ts";

interface Row {
  readonly line: number;
  readonly delimiter: string;
  /** Folded. */
  readonly headings: readonly string[];
  readonly nameField: string | undefined;
}

export interface Header extends Row {
  readonly titleLines: readonly number[];
  /** Those above it. */
  readonly commentLines: readonly number[];
}

const DELIMITERS = [",", "\t", ";", "|"];
/** How many lines of titles and notes may stand above the header. */
const MOST_TITLE_LINES = 20;
/** How far down a header that starts with `#` is looked for. */
const MOST_HASHED_LINES = 100;

/** The line that has a name column, if the lines above it can be taken for titles. */
export function findNamedHeader(lines: readonly string[], nameColumn?: string): Header | undefined {
  // Of "Name, owner and so on" and the wider line below it, the second is the header.
  const plain = widening(candidates(lines, nameColumn)).findLast(({ nameField }) => nameField !== undefined);
  // A comment may well list the columns, so a plain line comes first, unless it only says "service".
  const hashed = plain && plain.nameField !== "service" ? undefined : findHashedHeader(lines, nameColumn);
  return withLinesAbove(hashed ?? plain, lines);
}

/** The line that would be the header if no column had to be the name. */
export function findAnyHeader(lines: readonly string[]): Header | undefined {
  const rows = widening(candidates(lines));
  return withLinesAbove(rows.find((row) => widthOf(row) > 1) ?? rows[0], lines);
}

/** `#name` is `name`, and a lone `#` is the heading of a row's number. */
export function headingsOf(cells: readonly string[]): string[] {
  return cells.map((cell, at) => foldHeading(at === 0 ? cell.replace(/^#+\s*(?=[^\s#])/, "") : cell));
}

/** A line that starts with `#` is still a row if it has the header's cells, as `#N/A,mail,10.0.0.5` does. */
export function isComment(line: string, { delimiter, headings }: Row): boolean {
  if (!/^\s*#/.test(line)) return false;
  const { cells, isOpen } = split(line, delimiter);
  // Spreadsheets pad a comment with empty cells.
  if (cells.length <= 1 || (/^#+(\s|$)/.test(cells[0]) && cells.filter(Boolean).length === 1)) return true;
  return !isOpen && cells.length <= headings.findLastIndex(Boolean);
}

export function hasDelimiter(line: string): boolean {
  return DELIMITERS.some((delimiter) => line.includes(delimiter));
}

/** Such as `#,Name,Host` or `# name,host`, above a row of as many cells. */
function findHashedHeader(lines: readonly string[], nameColumn?: string): Row | undefined {
  const filled = numbered(lines).filter(({ text }) => text.trim() !== "").slice(0, MOST_HASHED_LINES);
  return filled.flatMap(({ text, line }, at) => {
    if (!/^\s*#/.test(text)) return [];
    const row = rowOf(text, line, nameColumn);
    if (row.nameField === undefined || widthOf(row) < 2) return [];
    const next = filled.slice(at + 1).find((below) => !isComment(below.text, row));
    const isAbove = next && split(next.text, row.delimiter).cells.length >= widthOf(row);
    const titles = filled.slice(0, at).filter((above) => !isBlankOrComment(above.text.trim()));
    return isAbove && titles.every((title) => widthOf(rowOf(title.text, title.line)) < widthOf(row))
      ? [row]
      : [];
  })[0];
}

function withLinesAbove(row: Row | undefined, lines: readonly string[]): Header | undefined {
  if (!row) return undefined;
  const above = numbered(lines.slice(0, row.line - 1)).filter(({ text }) => /[^\s,;|"]/.test(text));
  const { true: comments = [], false: titles = [] } = Object.groupBy(
    above,
    ({ text }) => `${isBlankOrComment(text.trim())}`,
  );
  return {
    ...row,
    titleLines: titles.map(({ line }) => line),
    commentLines: comments.map(({ line }) => line),
  };
}

/** A header is wider than any title above it. That keeps a row that says "service" from passing for one. */
function widening(rows: readonly Row[]): Row[] {
  return rows.filter((row, at) => {
    const widthAbove = (title: Row): number => title.delimiter === row.delimiter ? widthOf(title) : 1;
    return rows.slice(0, at).every((title) => widthOf(title) === 0 || widthAbove(title) < widthOf(row));
  });
}

/** Spreadsheets pad short lines with empty cells. */
function widthOf({ headings }: Row): number {
  return headings.filter(Boolean).length;
}

function candidates(lines: readonly string[], nameColumn?: string): Row[] {
  return numbered(lines).filter(({ text }) => !isBlankOrComment(text.trim()))
    .slice(0, MOST_TITLE_LINES + 1)
    .map(({ text, line }) => rowOf(text, line, nameColumn));
}

function numbered(lines: readonly string[]): { text: string; line: number }[] {
  return lines.map((text, index) => ({ text, line: index + 1 }));
}

/** The line, split by the delimiter that gives it a name column, or else the most columns. */
function rowOf(text: string, line: number, nameColumn?: string): Row {
  return DELIMITERS.map((delimiter) => {
    const headings = headingsOf(split(text, delimiter).cells);
    return { line, delimiter, headings, nameField: findNameField(headings, nameColumn) };
  }).sort((a, b) => Number(!a.nameField) - Number(!b.nameField) || b.headings.length - a.headings.length)[0];
}

/** `isOpen` says that the last cell holds a line break, so its quote closes on a later line. */
function split(line: string, delimiter: string): { cells: string[]; isOpen: boolean } {
  for (const closer of ["", '"']) {
    try {
      const [cells = []] = parse(line + closer, { delimiter, trim: true, relax_quotes: true });
      return { cells, isOpen: closer !== "" };
    } catch (error) {
      if (!(error instanceof CsvError)) throw error;
    }
  }
  return { cells: [], isOpen: false };
}
