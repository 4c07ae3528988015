import { scaleLinear, scaleLog } from "d3-scale";

export interface Axis {
  readonly label?: string;
  /** Values of 0 or less are left out of a logarithmic axis. */
  readonly log?: boolean;
  /** By default the ends fit the data, and a linear axis includes 0. */
  readonly min?: number;
  readonly max?: number;
  readonly ticks?: readonly number[];
  readonly format?: (value: number) => string;
}

export interface Scale {
  /** In pixels. A value beyond an end is drawn at that end. */
  at(value: number): number;
  shows(value: number): boolean;
  readonly ticks: readonly { readonly value: number; readonly text: string }[];
}

export function percent(share: number): string {
  return `${Number((share * 100).toFixed(1))}%`;
}

export function canShow({ log }: Axis, value: number): boolean {
  return Number.isFinite(value) && (!log || value > 0);
}

export function scaleOf(
  axis: Axis,
  values: readonly number[],
  pixels: [number, number],
  room: number,
): Scale {
  const shown = values.filter((value) => canShow(axis, value));
  const least = shown.reduce((a, b) => Math.min(a, b), axis.log ? shown[0] ?? 1 : 0);
  const most = shown.reduce((a, b) => Math.max(a, b), least);
  const low = axis.min ?? least;
  const high = axis.max ?? most;
  const domain = [low, high > low ? high : axis.log ? low * 10 : low + 1];

  const scale = (axis.log ? scaleLog() : scaleLinear()).domain(domain).range(pixels).clamp(true);
  const [niceLow, niceHigh] = axis.log ? domain.map(toOneTwoFive) : scale.copy().nice(room).domain();
  scale.domain([axis.min ?? niceLow, axis.max === undefined ? niceHigh : domain[1]]);
  const [from, to] = scale.domain();
  const ticks = axis.ticks ?? (axis.log ? thinned(scale.ticks(20), room) : scale.ticks(room));
  const shows = (value: number) => value >= from && value <= to;
  return {
    at: (value) => Math.round(scale(value) * 10) / 10,
    shows,
    ticks: ticks.filter(shows).map((value) => ({ value, text: (axis.format ?? compact)(value) })),
  };
}

/** Outwards, so down for the first end and up for the second. */
function toOneTwoFive(value: number, end: number): number {
  const power = 10 ** Math.floor(Math.log10(value));
  const steps = [1, 2, 5, 10].map((step) => step * power);
  return (end === 0 ? steps.findLast((step) => step <= value) : steps.find((step) => step >= value)) ?? value;
}

function thinned(ticks: readonly number[], room: number): readonly number[] {
  const leading = (digits: string) => ticks.filter((tick) => digits.includes(tick.toExponential()[0]));
  return [ticks, leading("125")].find(({ length }) => length <= 2 * room) ?? leading("1");
}

function compact(value: number): string {
  const size = Math.abs(value);
  const [unit, suffix] = size >= 1e6 ? [1e6, "M"] : size >= 1e3 ? [1e3, "k"] : [1, ""];
  return `${Number((value / unit).toPrecision(6))}${suffix}`;
}
