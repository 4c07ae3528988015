import { h, type VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { lineChart } from "../../src/lab/plot/line-chart.ts";
import type { Markup } from "../../src/lab/plot/markup.ts";
import { chartsOf } from "../../src/lab/scenarios/charts.ts";
import { toCsv } from "../../src/lab/scenarios/csv.ts";
import { toHtml } from "../../src/lab/scenarios/html.ts";
import type { Report } from "../../src/lab/scenarios/report.ts";
import { verdictOf } from "../../src/lab/scenarios/summary.ts";
import { inBrowserWords } from "../browser-words.ts";
import { sentence } from "../format.ts";
import type { Experiment } from "../model/lab.ts";
import { Icon, Panel, Problem } from "./parts.tsx";

const CHART = { width: 340, height: 150, perSeries: 14 };
const FORMATS = { html: toHtml, csv: toCsv, json: (report: Report) => JSON.stringify(report, null, 2) };

/** The curves of `coppice chaos run`, as they grow. */
export function ExperimentView({ experiment, onStop }: { experiment: Experiment; onStop(): void }): VNode {
  const { progress, report, error, isEarlier } = experiment;
  const stop = progress && (
    <button type="button" class="quiet" onClick={onStop}>
      <Icon name="stop" /> Stop
    </button>
  );
  return (
    <Panel title="Experiment" aside={stop || report && <Downloads report={report} />}>
      {progress && <p class="progress hint" title={progress}>{sentence(progress)}</p>}
      <Problem text={error} />
      {report && isEarlier && <h4>The last run's report</h4>}
      {report && !progress && (!error || isEarlier) && <Checks report={report} />}
      {report && report.timeline.length > 0 && (
        <div class="charts">
          {chartsOf(report).map((chart) => {
            const height = CHART.height + CHART.perSeries * chart.series.length;
            return drawn(lineChart({ ...chart, width: CHART.width, height }));
          })}
        </div>
      )}
    </Panel>
  );
}

function Checks({ report }: { report: Report }): VNode {
  const { name, passed, checks, interrupted } = report;
  return (
    <div class={`outcome ${passed ? "good" : "bad"}`} role="status">
      <strong>{verdictOf(report)}</strong> <bdi class="hint">({name})</bdi>
      {interrupted && <p class="hint">It did not finish: {inBrowserWords(interrupted)}.</p>}
      <ul class="checks">
        {checks.map(({ passed, expected, measured }) => (
          <li key={expected} class={passed ? "good" : "bad"}>
            <Icon name={passed ? "check" : "close"} />
            <span>
              {expected} <span class="hint">{inBrowserWords(measured)}</span>
            </span>
          </li>
        ))}
      </ul>
    </div>
  );
}

function Downloads({ report }: { report: Report }): VNode {
  const url = useRef("");
  useEffect(() => () => URL.revokeObjectURL(url.current), []);
  function save(format: keyof typeof FORMATS): void {
    URL.revokeObjectURL(url.current);
    const href = url.current = URL.createObjectURL(new Blob([FORMATS[format](report)]));
    Object.assign(document.createElement("a"), { href, download: `coppice-report.${format}` }).click();
  }
  return (
    <div class="downloads">
      {(["html", "csv", "json"] as const).map((format) => (
        <button
          key={format}
          type="button"
          class="quiet"
          title="Save the report"
          onClick={() => save(format)}
        >
          {format.toUpperCase()}
        </button>
      ))}
    </div>
  );
}

function drawn(markup: Markup | string): VNode | string {
  return typeof markup === "string"
    ? markup
    : h(markup.tag, markup.attributes, ...markup.children.map(drawn));
}
