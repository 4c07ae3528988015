/**
 * `deno task figures` runs the paper's three experiments as `coppice sim` does by default, and plots them in docs/figures.
 * `--redraw` plots the last run's results again.
 */
import { parseArgs } from "node:util";
import { Progress } from "../src/cli/output.ts";
import { type Chart, COLOURS, lineChart, type Series } from "../src/lab/plot/line-chart.ts";
import { toSvgFile } from "../src/lab/plot/markup.ts";
import { convergence, convergenceTable } from "../src/lab/sim/experiments/convergence.ts";
import type { Experiment, Run } from "../src/lab/sim/experiments/experiment.ts";
import { messagesTable } from "../src/lab/sim/experiments/messages.ts";
import { recoveries } from "../src/lab/sim/experiments/recovery.ts";
import { satisfaction } from "../src/lab/sim/experiments/satisfaction.ts";
import type { Spread } from "../src/lab/sim/experiments/spread.ts";

const FOLDER = new URL("../docs/figures/", import.meta.url);
const RESULTS = new URL("results.json", FOLDER);
const SIZE = { width: 440, height: 320 };
const LOOKS = {
  none: { name: "no repair", colour: COLOURS.grey },
  published: { name: "published", colour: COLOURS.orange },
  coppice: { name: "Coppice", colour: COLOURS.green },
  normal: { name: "Coppice, normal entry", colour: COLOURS.blue, dashed: true },
} as const;

type Results = Awaited<ReturnType<typeof measure>>;

async function measure() {
  using progress = new Progress();
  const byDefault = <Name extends string>({ seeds, parameters }: Experiment<Name>): Run<Name> => ({
    seeds: Array.from({ length: seeds }, (_, i) => i + 1),
    parameters: Object.fromEntries(
      Object.keys(parameters).map((name) => [name, parameters[name as Name].default]),
    ) as Record<Name, number>,
    progress: (message) => progress.show(message),
  });
  // The first two figures are of the same runs.
  const measured = recoveries(byDefault(convergence));
  const [scrambled, killed, forgetful] = await satisfaction.run(byDefault(satisfaction));
  return {
    convergence: convergenceTable(measured).rows,
    messages: messagesTable(measured).rows,
    scrambled: scrambled.rows,
    killed: killed.rows,
    forgetful: forgetful.rows,
  };
}

function seriesOf(look: keyof typeof LOOKS, samples: readonly (readonly [number, Spread])[]): Series {
  const points = samples.map(([x, { mean, min, max }]) => ({ x, y: mean, low: min, high: max }));
  return { ...LOOKS[look], dots: true, points };
}

function bySize<Field extends string>(
  title: string,
  rows: readonly ({ size: number; rules: string } & Record<NoInfer<Field>, Spread>)[],
  field: Field,
  label: string,
): Chart {
  const series = (["published", "coppice"] as const).map((rules) =>
    seriesOf(rules, rows.filter((row) => row.rules === rules).map((row) => [row.size, row[field]]))
  );
  return { title, series, x: { label: "nodes" }, y: { label } };
}

function byFailures(title: string, rows: Results["killed"]): Chart {
  const format = (value: number): string => `${value}%`;
  const series = (["none", "published", "coppice", "normal"] as const).map((column) =>
    seriesOf(column, rows.map((row) => [row.failing, row[column]]))
  );
  const x = { label: "nodes failing in each period", format };
  return { title, series, x, y: { label: "lookups satisfied", max: 100, format } };
}

function chartsOf({ convergence, messages, scrambled, killed }: Results): Record<string, Chart> {
  return {
    "convergence-periods": bySize("Time to a tree, in periods", convergence, "periods", "periods"),
    "convergence-delays": bySize("Time to a tree, in link delays", convergence, "delays", "link delays"),
    "messages-each-period": bySize("Messages in each period", messages, "eachPeriod", "received by a node"),
    "messages-in-all": bySize("Messages until the tree is whole", messages, "inAll", "received by a node"),
    "satisfaction-scrambled": byFailures("Links scrambled", scrambled),
    "satisfaction-killed": byFailures("Nodes killed", killed),
  };
}

const { redraw } = parseArgs({ options: { redraw: { type: "boolean" } } }).values;
await Deno.mkdir(FOLDER, { recursive: true });
if (!redraw) {
  const toHundredths = (_: string, value: unknown) => typeof value === "number" ? +value.toFixed(2) : value;
  await Deno.writeTextFile(RESULTS, `${JSON.stringify(await measure(), toHundredths, 2)}\n`);
}
for (const [name, chart] of Object.entries(chartsOf(JSON.parse(await Deno.readTextFile(RESULTS))))) {
  const svg = toSvgFile(lineChart({ ...chart, ...SIZE }));
  await Deno.writeTextFile(new URL(`${name}.svg`, FOLDER), `<!-- deno-fmt-ignore-file -->\n${svg}`);
  console.log(`docs/figures/${name}.svg`);
}
