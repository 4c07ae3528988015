import { lineChart } from "../plot/line-chart.ts";
import { element, type Markup, toText } from "../plot/markup.ts";
import { chartsOf } from "./charts.ts";
import type { Report } from "./report.ts";
import {
  checksTable,
  measurementsTable,
  settingOf,
  strikesTable,
  type Table,
  unplannedChangesTable,
  verdictOf,
  WINDOWS_NOTE,
  windowsTable,
} from "./summary.ts";

/** Without quotes or angle brackets, since it is escaped like any text. */
const STYLE = `
:root { color-scheme: light dark; --line: light-dark(#e1e5df, #29322e); --muted: light-dark(#616d66, #919f97) }
body { max-width: 1080px; margin: 0 auto; padding: 32px 20px; font: 15px/1.5 system-ui, sans-serif;
  color: light-dark(#18211c, #e6ece8); background: light-dark(#fff, #151a18); overflow-wrap: break-word }
h1 { margin: 0 0 8px; font-size: 28px; line-height: 1.2 }
h2 { margin: 32px 0 8px; font-size: 17px }
p { margin: 8px 0; max-width: 80ch }
.note { color: var(--muted); font-size: 13px }
.verdict { margin: 20px 0 0; font-size: 19px; font-weight: 600 }
.met { color: light-dark(#1a7346, #57cf92) }
.FAILED { color: light-dark(#cf2a37, #ff6670); font-weight: 600 }
.grid { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(420px, 100%), 1fr)); gap: 16px 24px }
.scroll { overflow: auto; max-height: 520px }
svg { width: 100%; height: auto; border: 1px solid var(--line); border-radius: 8px; break-inside: avoid }
table { width: 100%; border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums }
th, td { padding: 5px 16px 5px 0; border-bottom: 1px solid var(--line); text-align: left; vertical-align: top }
th { color: var(--muted); font-weight: 500 }
@media print { .scroll { max-height: none } }
`;

/** One page that needs nothing else: no script, and nothing fetched. */
export function toHtml(report: Report): string {
  const { name, description, passed } = report;
  const head = element(
    "head",
    {},
    element("meta", { charset: "utf-8" }),
    element("meta", { name: "viewport", content: "width=device-width, initial-scale=1" }),
    element("meta", {
      "http-equiv": "content-security-policy",
      content: "default-src 'none'; style-src 'unsafe-inline'",
    }),
    element("title", {}, `${name}: a Coppice chaos report`),
    element("style", {}, STYLE),
  );
  const body = element(
    "body",
    {},
    element("h1", {}, name),
    description && element("p", {}, description),
    note(`${settingOf(report)}.`),
    element("p", { class: `verdict ${passed ? "met" : "FAILED"}` }, verdictOf(report)),
    element(
      "div",
      { class: "grid" },
      section("Expectations", checksTable(report)),
      section("Measurements", measurementsTable(report)),
    ),
    section("Lookups and messages", windowsTable(report), WINDOWS_NOTE),
    element("h2", {}, "Over time"),
    note("Grey marks are the faults. Orange marks are joins and departures that the scenario did not plan."),
    element(
      "div",
      { class: "grid" },
      chartsOf(report).map((chart) => lineChart({ ...chart, width: 520, height: 260 })),
    ),
    section("Unplanned joins and departures", unplannedChangesTable(report)),
    section(
      "Faults",
      strikesTable(report),
      "Times are in periods, and recovery is counted from the end of the fault. " +
        "A dash there means that the next fault, or the end of the run, came first.",
    ),
  );
  return `<!doctype html>\n${toText(element("html", { lang: "en" }, head, body))}\n`;
}

function section(title: string, { header, rows }: Table, remark?: string): Markup | null {
  if (rows.length === 0) return null;
  const cell = (value: string | number, column: number) =>
    element("td", header[column] === "Result" ? { class: value } : {}, `${value}`);
  const table = element(
    "table",
    {},
    element("tr", {}, header.map((heading) => element("th", {}, heading))),
    rows.map((row) => element("tr", {}, row.map(cell))),
  );
  return element(
    "section",
    {},
    element("h2", {}, title),
    element("div", { class: "scroll" }, table),
    remark && note(remark),
  );
}

function note(text: string): Markup {
  return element("p", { class: "note" }, text);
}
