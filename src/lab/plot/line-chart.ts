/** A line chart. It is styled by attributes alone, and its text and grid take the colour of the page's text. */
import { type Axis, canShow, type Scale, scaleOf } from "./axis.ts";
import { type Attributes, element, type Markup } from "./markup.ts";

export interface Point {
  readonly x: number;
  /** Null breaks the line. */
  readonly y: number | null;
  /** The spread, drawn as a band or as an error bar. */
  readonly low?: number;
  readonly high?: number;
}

export interface Series {
  readonly name: string;
  readonly points: readonly Point[];
  readonly colour?: string;
  readonly dashed?: boolean;
  readonly dots?: boolean;
  /** In place of the band. They come with dots. */
  readonly errorBars?: boolean;
  /** No line joins the points. */
  readonly unjoined?: boolean;
}

/** A moment, or with `to` a shaded stretch. */
export interface Marker {
  readonly x: number;
  readonly to?: number;
  readonly label: string;
  readonly colour?: string;
}

export interface Chart {
  readonly title: string;
  readonly series: readonly Series[];
  readonly x?: Axis;
  readonly y?: Axis;
  readonly markers?: readonly Marker[];
  readonly width?: number;
  readonly height?: number;
}

/** Each stands out from both white and near-black. */
export const COLOURS = {
  blue: "#3b82e8",
  orange: "#d47a0c",
  green: "#1d9c66",
  purple: "#9a68e0",
  red: "#e0474f",
  teal: "#1499a8",
  grey: "#7f8a84",
} as const;

const PALETTE = Object.values(COLOURS);
/** An estimate, since nothing here can measure text. */
const LETTER = 6.6;
const ROW = 18;
const RIGHT = 18;

interface Frame {
  readonly x: Scale;
  readonly y: Scale;
  readonly left: number;
  readonly right: number;
  readonly top: number;
  readonly bottom: number;
}

/**
 * @example
 * toSvgFile(lineChart({ title: "Lookups", series: [{ name: "found", points: [{ x: 0, y: 1 }, { x: 1, y: 3 }] }] }));
 */
export function lineChart(chart: Chart): Markup {
  const { title, x = {}, y = {}, markers = [], width = 640, height = 320 } = chart;
  const series = chart.series.map((one, i) => ({
    ...one,
    colour: one.colour ?? PALETTE[i % PALETTE.length],
  }));
  const points = series.flatMap(({ points }) => points);
  const legend = legendOf(series.length > 1 ? series : [], width);

  const top = 32 + legend.rows * ROW + (markers.length > 0 ? 14 : 0);
  const bottom = height - (x.label ? 42 : 26);
  const ys = points.flatMap(({ y, low, high }) => [y ?? NaN, low ?? NaN, high ?? NaN]);
  const yScale = scaleOf(y, ys, [bottom, top], Math.max(2, Math.round((bottom - top) / 45)));
  const widest = Math.max(4, ...yScale.ticks.map(({ text }) => text.length));
  const left = Math.round(widest * LETTER) + (y.label ? 38 : 20);
  const right = width - RIGHT;
  const xScale = scaleOf(x, points.map(({ x }) => x), [left, right], Math.round((right - left) / 75));
  const frame = { x: xScale, y: yScale, left, right, top, bottom };
  const isDrawn = (point: Point) => canShow(x, point.x) && canShow(y, point.y ?? NaN);

  return element(
    "svg",
    {
      viewBox: `0 0 ${width} ${height}`,
      width,
      height,
      role: "img",
      "aria-label": title,
      fill: "currentColor",
      "font-family": "system-ui, sans-serif",
      "font-size": 12,
    },
    element("text", { x: 12, y: 19, "font-size": 13, "font-weight": 600 }, title),
    legend.entries,
    axes(frame, x.label, y.label),
    marks(frame, markers),
    series.map((one, i) => curve(frame, one, stretches(one.points, isDrawn), shiftOf(i, series))),
  );
}

function legendOf(series: readonly (Series & { colour: string })[], width: number) {
  let x = Infinity;
  let rows = 0;
  const entries = series.map((one) => {
    const length = 38 + Math.round(one.name.length * LETTER);
    if (x + length > width) [x, rows] = [12, rows + 1];
    const transform = `translate(${x} ${20 + rows * ROW})`;
    x += length;
    return element(
      "g",
      { transform },
      element("path", { d: "M0 -4h18", ...strokeOf(one) }),
      element("text", { x: 24 }, one.name),
    );
  });
  return { entries, rows };
}

function axes({ x, y, left, right, top, bottom }: Frame, xLabel?: string, yLabel?: string): Markup {
  const line = (d: string, opacity: number) => element("path", { d, stroke: "currentColor", opacity });
  const text = (words: string, place: Attributes) => element("text", { opacity: 0.72, ...place }, words);
  return element(
    "g",
    { "text-anchor": "middle" },
    line(y.ticks.map(({ value }) => `M${left} ${y.at(value)}H${right}`).join(""), 0.12),
    line(
      `M${left} ${bottom}H${right}${x.ticks.map(({ value }) => `M${x.at(value)} ${bottom}v4`).join("")}`,
      0.45,
    ),
    y.ticks.map((tick) => text(tick.text, { x: left - 8, y: y.at(tick.value), dy: 4, "text-anchor": "end" })),
    x.ticks.map((tick) => text(tick.text, { x: x.at(tick.value), y: bottom + 18 })),
    xLabel && text(xLabel, { x: (left + right) / 2, y: bottom + 35 }),
    yLabel && text(yLabel, { transform: `translate(20 ${(top + bottom) / 2}) rotate(-90)` }),
  );
}

/** A label with no room, or the same as the last, is left to the tooltip. */
function marks({ x, right, top, bottom }: Frame, markers: readonly Marker[]): Markup[] {
  let written = { label: "", until: -Infinity };
  const visible = markers.filter((marker) => x.shows(marker.x)).sort((a, b) => a.x - b.x);
  return visible.map(({ x: from, to = from, label, colour = COLOURS.grey }) => {
    const start = x.at(from);
    const length = Math.round(label.length * LETTER * 0.9);
    const textAt = Math.min(start, right + RIGHT - length);
    const isWritten = textAt >= written.until && label !== written.label;
    if (isWritten) written = { label, until: textAt + length + 4 };
    return element(
      "g",
      { fill: colour },
      element("title", {}, label),
      to > from && element("path", { d: `M${start} ${top}H${x.at(to)}V${bottom}H${start}z`, opacity: 0.13 }),
      element("path", {
        d: `M${start} ${top - 3}V${bottom}`,
        stroke: colour,
        "stroke-dasharray": "3 3",
        opacity: 0.7,
      }),
      isWritten && element("text", { x: textAt, y: top - 7, "font-size": 11 }, label),
    );
  });
}

/** Series with error bars stand a little apart, so that no bar hides another. */
function shiftOf(place: number, series: readonly Series[]): number {
  const gap = Math.min(7, Math.floor(42 / series.length));
  return series[place].errorBars ? (place - (series.length - 1) / 2) * gap : 0;
}

function curve(
  { x, y }: Frame,
  series: Series & { colour: string },
  stretches: Point[][],
  shift: number,
): Markup {
  const through = (points: Point[], value: (point: Point) => number) =>
    points.map((point) => `${x.at(point.x)} ${y.at(value(point))}`).join("L");
  const band = (points: Point[]) =>
    `M${through(points, (p) => p.high ?? p.y!)}L${through(points.toReversed(), (p) => p.low ?? p.y!)}z`;
  const bar = ({ x: at, y: middle, low = middle!, high = middle! }: Point) =>
    `M${x.at(at)} ${y.at(low)}m-3 0h6m-3 0V${y.at(high)}m-3 0h6`;
  const hasSpread = ({ low, high }: Point) => (low ?? high) !== undefined;
  const dotted = stretches.filter(({ length }) => series.dots || series.errorBars || length === 1).flat();
  return element(
    "g",
    { fill: series.colour, ...(shift !== 0 && { transform: `translate(${shift})` }) },
    element("title", {}, series.name),
    series.points.some(hasSpread) && element(
      "path",
      series.errorBars
        ? { d: dotted.filter(hasSpread).map(bar).join(""), stroke: series.colour, "stroke-width": 1.4 }
        : { d: stretches.map(band).join(""), opacity: 0.18 },
    ),
    !series.unjoined && element("path", {
      d: stretches.map((points) => `M${through(points, (p) => p.y!)}`).join(""),
      ...strokeOf(series),
    }),
    dotted.map((point) => element("circle", { cx: x.at(point.x), cy: y.at(point.y!), r: 2.8 })),
  );
}

function strokeOf({ colour, dashed }: Series & { colour: string }): Attributes {
  const solid = { fill: "none", stroke: colour, "stroke-width": 2, "stroke-linejoin": "round" };
  return dashed ? { ...solid, "stroke-dasharray": "6 4" } : solid;
}

/** The unbroken runs of points. */
function stretches(points: readonly Point[], isDrawn: (point: Point) => boolean): Point[][] {
  const runs: Point[][] = [[]];
  for (const point of points) {
    if (isDrawn(point)) runs.at(-1)!.push(point);
    else runs.push([]);
  }
  return runs.filter(({ length }) => length > 0);
}
