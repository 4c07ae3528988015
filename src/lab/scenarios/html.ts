import { element } from "../plot/markup.ts";
import { chartsOf } from "./charts.ts";
import { note, page, plots, section } from "./page.ts";
import type { Report } from "./report.ts";
import {
  checksTable,
  measurementsTable,
  settingOf,
  strikesTable,
  unplannedChangesTable,
  verdictOf,
  WINDOWS_NOTE,
  windowsTable,
} from "./summary.ts";

export function toHtml(report: Report): string {
  return page(
    { ...report, setting: settingOf(report), verdict: verdictOf(report) },
    element(
      "div",
      { class: "grid" },
      section("Expectations", checksTable(report)),
      section("Measurements", measurementsTable(report)),
    ),
    section("Lookups and messages", windowsTable(report), WINDOWS_NOTE),
    element("h2", {}, "Over time"),
    note("Grey marks are the faults. Orange marks are joins and departures that the scenario did not plan."),
    plots(chartsOf(report), 260),
    section("Unplanned joins and departures", unplannedChangesTable(report)),
    section(
      "Faults",
      strikesTable(report),
      "Times are in periods, and recovery is counted from the end of the fault. " +
        "A dash there means that the next fault, or the end of the run, came first.",
    ),
  );
}
