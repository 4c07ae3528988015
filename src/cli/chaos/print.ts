import type { Table } from "../../lab/scenarios/summary.ts";
import { print, printable } from "../output.ts";
import { printTable } from "../table.ts";

/** Prints nothing for a table without rows. */
export function printSection({ header, rows }: Table, remark?: string): void {
  if (rows.length === 0) return;
  print("");
  printTable(header.map((heading) => heading.toUpperCase()), rows);
  if (remark) print(printable(remark));
}
