import { stringify } from "csv-stringify/sync";
import { printable } from "../../base/wording.ts";
import { guardCell } from "../../formats/formula-guard.ts";
import { ENTRIES } from "./journal.ts";
import type { Report } from "./report.ts";

const HEADER = [
  "period",
  "peers",
  "nodes",
  "faulty_nodes",
  "missing_records",
  "messages",
  ...ENTRIES.flatMap((entry) => [`${entry}_asked`, `${entry}_satisfied`, `${entry}_wrong`]),
  "amiss",
  "events",
];

/** The timeline, a row for each sample. An event is in the first row at or after it. */
export function toCsv({ timeline, strikes, membership }: Report): string {
  const events = [
    ...strikes.map(({ at, fault }) => ({ at, text: fault })),
    ...membership.map(({ at, peer, change, planned }) => ({
      at,
      text: `${peer} ${change}${planned ? "" : " (unplanned)"}`,
    })),
  ];
  const byRow = Map.groupBy(events, (event) => timeline.findIndex(({ at }) => at >= event.at));
  const rows = timeline.map((
    { at, peers, nodes, faultyNodes, missingRecords, messages, lookups, amiss },
    row,
  ) => [
    ...[at, peers, nodes, faultyNodes, missingRecords, messages],
    ...ENTRIES.flatMap((entry) => [lookups[entry].asked, lookups[entry].satisfied, lookups[entry].wrong]),
    amiss.join(" "),
    (byRow.get(row) ?? []).map(({ text }) => printable(guardCell(text))).join("; "),
  ]);
  return spreadsheetOf([HEADER, ...rows]);
}

export function spreadsheetOf(rows: unknown[][]): string {
  // Without the byte-order mark, Excel reads UTF-8 as Windows-1252. The library's own option garbles it in a browser.
  return "\ufeff" + stringify(rows, { record_delimiter: "windows", quoted_match: ";" });
}
