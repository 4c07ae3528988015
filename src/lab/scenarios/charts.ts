import { percent } from "../plot/axis.ts";
import { type Chart, COLOURS, type Marker } from "../plot/line-chart.ts";
import type { Entry } from "./journal.ts";
import { countLookups, type Measurements, sumOf, type TimelinePoint } from "./measurements.ts";

/** The curves of a run, finished or not, each for `lineChart`. */
export function chartsOf(run: Measurements): Chart[] {
  const { timeline, periods, nodes } = run;
  const moments = (value: (moment: TimelinePoint) => number) =>
    timeline.map((moment) => ({ x: moment.at, y: value(moment) }));
  const byPeriod = (periodOf: (at: number) => number, value: (moments: TimelinePoint[]) => number) =>
    [...Map.groupBy(timeline, ({ at }) => periodOf(at))]
      .filter(([period]) => period >= 0 && period + 1 <= Math.min(periods, timeline.at(-1)!.at))
      .map(([period, moments]) => ({ x: period + 0.5, y: value(moments) }));
  const satisfied = (entry: Entry) =>
    byPeriod(
      Math.floor,
      (moments) => countLookups(moments, entry).satisfied / countLookups(moments, entry).asked,
    );
  const wrong = byPeriod(
    Math.floor,
    (moments) => countLookups(moments, "home").wrong + countLookups(moments, "random").wrong,
  );
  const messages = byPeriod(
    (at) => Math.ceil(at) - 1,
    (moments) => sumOf(moments, (one) => one.messages) / nodes,
  );

  const counts = { format: (value: number) => Number.isInteger(value) ? value.toLocaleString("en-US") : "" };
  const charts: Chart[] = [
    {
      title: "Faulty nodes",
      y: counts,
      series: [{ name: "faulty nodes", colour: COLOURS.red, points: moments((one) => one.faultyNodes) }],
    },
    {
      title: "Lookups satisfied",
      y: { max: 1, format: percent },
      series: [
        { name: "by normal entry", colour: COLOURS.green, points: satisfied("home") },
        { name: "from a random node", colour: COLOURS.blue, dashed: true, points: satisfied("random") },
      ],
    },
    {
      title: "Records and answers",
      y: counts,
      series: [
        { name: "records missing", colour: COLOURS.red, points: moments((one) => one.missingRecords) },
        { name: "complete but wrong answers", colour: COLOURS.purple, dashed: true, points: wrong },
      ],
    },
    {
      title: "Messages per node and period",
      series: [{ name: "messages", colour: COLOURS.teal, points: messages }],
    },
    { title: "Live peers", y: counts, series: [{ name: "peers", points: moments((one) => one.peers) }] },
    {
      title: "Parts amiss: tree, records, copies, members and so on",
      y: counts,
      series: [{ name: "parts amiss", colour: COLOURS.red, points: moments((one) => one.amiss.length) }],
    },
  ];
  const markers = markersOf(run);
  return charts.map((chart) => ({ ...chart, x: { label: "periods", min: 0, max: periods }, markers }));
}

/** A fault that is repeated every period or two is one shaded stretch. */
function markersOf({ strikes, membership }: Measurements): Marker[] {
  const faults = [...Map.groupBy(strikes, ({ step }) => step).values()].flatMap((series) => {
    const markers = series.map(({ fault, at, lasts }) => ({ x: at, to: at + lasts, label: fault }));
    const isDense = markers.length > 3 && markers[1].x - markers[0].to < 2.5;
    return isDense ? [{ ...markers[0], to: markers.at(-1)!.to }] : markers;
  });
  const surprises = membership.filter(({ planned }) => !planned)
    .map(({ at, peer, change }) => ({ x: at, label: `${peer} ${change}`, colour: COLOURS.orange }));
  return [...faults, ...surprises];
}
