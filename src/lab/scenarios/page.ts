/** What the HTML reports are made of. */
import { stringify } from "yaml";
import { type Chart, lineChart } from "../plot/line-chart.ts";
import { element, type Markup, toText } from "../plot/markup.ts";
import type { Table } from "./summary.ts";
import type { Written } from "./write-scenario.ts";

interface Frame {
  readonly name: string;
  readonly description: string;
  readonly setting: string;
  readonly verdict: string;
  readonly passed: boolean;
  readonly version: string;
  readonly scenario: Written;
}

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
export function page(
  { name, description, setting, verdict, passed, version, scenario }: Frame,
  ...content: (Markup | null)[]
): string {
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
    note(`${setting}.`),
    element("p", { class: `verdict ${passed ? "met" : "FAILED"}` }, verdict),
    content,
    element("h2", {}, "To run it again"),
    note(`Give this file, or the JSON report, to "coppice chaos run" of version ${version}.`),
    element("pre", { class: "scroll" }, stringify(scenario)),
  );
  return `<!doctype html>\n${toText(element("html", { lang: "en" }, head, body))}\n`;
}

export function plots(charts: readonly Chart[], height: number): Markup {
  return element(
    "div",
    { class: "grid" },
    charts.map((chart) => lineChart({ ...chart, width: 520, height })),
  );
}

export function section(title: string, { header, rows }: Table, remark?: string): Markup | null {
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

export function note(text: string): Markup {
  return element("p", { class: "note" }, text);
}
