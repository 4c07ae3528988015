import { percent } from "../plot/axis.ts";
import type { Chart } from "../plot/line-chart.ts";
import { describeSettings } from "./grid.ts";
import { MEASURE_NAMES, MEASURES } from "./measures.ts";
import { textOf } from "./paths.ts";
import type { SweepReport } from "./report.ts";
import type { Estimate } from "./statistics.ts";

/** A chart for each measure. One path runs along x, and each combination of the others is a series. */
export function chartsOf({ cells }: SweepReport): Chart[] {
  const paths = Object.keys(cells[0].settings);
  const isNumeric = (path: string) => cells.every(({ settings }) => typeof settings[path] === "number");
  const along = paths.find(isNumeric) ?? paths[0] ?? "";
  const labelOf = ({ settings }: typeof cells[number]) => along ? textOf(settings[along]) : "all runs";
  const labels = [...new Set(cells.map(labelOf))];
  const isScale = isNumeric(along);
  const placeOf = (label: string) => isScale ? Number(label) : labels.indexOf(label);
  const places = labels.map(placeOf);
  const [least, most] = [Math.min(...places), Math.max(...places)];
  const margin = isScale ? (most - least) / 12 || 1 : 0.5;
  const x = {
    label: along,
    min: least - margin,
    max: most + margin,
    ticks: places.length <= 12 ? places : undefined,
    format: (value: number) => isScale ? `${value}` : labels[value] ?? "",
  };
  const groups = Map.groupBy(cells, ({ settings: { [along]: _, ...others } }) => describeSettings(others));

  return MEASURE_NAMES.map((measure) => ({
    title: MEASURES[measure].title,
    x,
    y: MEASURES[measure].isShare
      ? { min: floorOf(cells.map((cell) => cell[measure])), max: 1, format: percent }
      : {},
    series: [...groups].map(([name, cells]) => ({
      name,
      errorBars: true,
      // Nothing lies between two names.
      unjoined: !isScale,
      points: cells.map((cell) => {
        const { mean, low, high } = cell[measure];
        return { x: placeOf(labelOf(cell)), y: mean, low: low ?? undefined, high: high ?? undefined };
      }).sort((a, b) => a.x - b.x),
    })),
  }));
}

/** The tenth below the lowest share. From 0, the bars of shares near 1 would be too short to see. */
function floorOf(shares: readonly Estimate[]): number {
  return Math.floor(10 * Math.min(0.9, ...shares.map(({ mean, low }) => low ?? mean ?? 1))) / 10;
}
