import type { Table } from "../../lab/scenarios/summary.ts";
import { print, printable } from "../output.ts";
import { printTable } from "../table.ts";

/** Prints nothing for a table without rows. */
export function printSection({ header, rows }: Table, remark?: string): void {
  if (rows.length === 0) return;
  print("");
  printTable(header.map(capitalized), rows);
  if (remark) print(printable(remark));
}

/** A heading that starts in lower case is a path or a value of the user's, and keeps its spelling. */
function capitalized(heading: string): string {
  return /^[A-Z]/.test(heading) ? heading.toUpperCase() : heading;
}
