import assert from "node:assert/strict";
import { lineChart } from "../../../src/lab/plot/line-chart.ts";
import { toSvgFile } from "../../../src/lab/plot/markup.ts";

const all = (markup) => typeof markup === "string" ? [] : [markup, ...markup.children.flatMap(all)];
const chartOf = (points, settings) =>
  lineChart({ title: "", series: [{ name: "", points: points.map(([x, y]) => ({ x, y })) }], ...settings });

/** The pixels of each unbroken stretch of the line. */
function stretchesOf(chart) {
  const { d } = all(chart).find(({ attributes }) => attributes["stroke-width"]).attributes;
  return d.split("M").slice(1).map((stretch) =>
    stretch.split("L").map((point) => point.split(" ").map(Number))
  );
}

Deno.test("equal ratios are equal steps on a logarithmic axis, as equal differences are on a linear one", () => {
  const [[a, b, c]] = stretchesOf(chartOf([[10, 1], [100, 2], [1000, 3]], { x: { log: true } }));
  assert.ok(b[0] > a[0] && b[1] < a[1]);
  for (const axis of [0, 1]) assert.ok(Math.abs(c[axis] - 2 * b[axis] + a[axis]) < 0.3);
});

Deno.test("a value that cannot be drawn breaks the line", () => {
  const points = [[0, 1], [1, 2], [2, null], [3, 1], [4, 0], [5, 1], [6, NaN], [7, 1]];
  assert.deepEqual(stretchesOf(chartOf(points, { y: { log: true } })).map(({ length }) => length), [
    2,
    1,
    1,
    1,
  ]);
});

Deno.test("no data, one point and a flat line all make a chart", () => {
  for (const points of [[], [[1, 1]], [[0, 0], [1, 0]], [[1, null]]]) {
    for (const log of [false, true]) {
      assert.doesNotMatch(toSvgFile(chartOf(points, { x: { log }, y: { log } })), /NaN|Infinity|undefined/);
    }
  }
});

Deno.test("text stays text, and nothing needs an inline style", () => {
  const words = '"><script>&\0';
  const series = [{ name: words, points: [{ x: 1, y: 2, low: 1, high: 3 }] }, { name: words, points: [] }];
  const chart = lineChart({
    title: words,
    series,
    x: { label: words },
    markers: [{ x: 0, to: 1, label: words }],
  });
  assert.ok(!["<script", "\0", '"">'].some((text) => toSvgFile(chart).includes(text)));
  assert.ok(all(chart).every(({ tag, attributes }) => tag !== "style" && !("style" in attributes)));
});
