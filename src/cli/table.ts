import stringWidth from "string-width";
import { printable, write } from "./output.ts";

export type Cell = string | number | boolean | null | undefined;

/** A longer cell pushes its own row out of line, rather than widening every row. */
const WIDEST_COLUMN = 48;

/** Every cell is made printable, so it may hold users' text. An empty cell is shown as `-`. */
export function formatTable(header: readonly string[], rows: readonly (readonly Cell[])[]): string {
  const lines = [header, ...rows].map((row) => row.map((cell) => printable(String(cell ?? "")) || "-"));
  const widths = header.map((_, column) =>
    Math.min(
      WIDEST_COLUMN,
      lines.reduce((widest, line) => Math.max(widest, stringWidth(line[column] ?? "")), 0),
    )
  );
  const pad = (cell: string, column: number) =>
    column === header.length - 1
      ? cell
      : cell + " ".repeat(Math.max(0, widths[column] - stringWidth(cell)) + 2);
  return lines.map((line) => `${line.map(pad).join("")}\n`).join("");
}

export function printTable(header: readonly string[], rows: readonly (readonly Cell[])[]): void {
  write(formatTable(header, rows));
}
