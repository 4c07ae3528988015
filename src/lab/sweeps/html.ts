import { element } from "../plot/markup.ts";
import { note, page, plots, section } from "../scenarios/page.ts";
import { chartsOf } from "./charts.ts";
import type { SweepReport } from "./report.ts";
import { ESTIMATES_NOTE, failuresTable, lookupsTable, repairTable, settingOf, verdictOf } from "./summary.ts";

export function toHtml(report: SweepReport): string {
  const charts = chartsOf(report);
  return page(
    { ...report, setting: settingOf(report), verdict: verdictOf(report) },
    note(ESTIMATES_NOTE),
    section("Lookups", lookupsTable(report)),
    section("Repair", repairTable(report)),
    element("h2", {}, "Plots"),
    // The legend may take a row for each series.
    plots(charts, 270 + 18 * charts[0].series.length),
    section("Expectations", failuresTable(report)),
  );
}
