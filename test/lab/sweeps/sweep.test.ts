import assert from "node:assert/strict";
import { parse } from "csv-parse/sync";
import { compare } from "../../../src/lab/sweeps/compare.ts";
import { toCsv } from "../../../src/lab/sweeps/csv.ts";
import { toHtml } from "../../../src/lab/sweeps/html.ts";
import { savedFrom } from "../../../src/lab/sweeps/saved.ts";
import { sweepOf } from "./support.ts";

const SWEEP = "faults: {fault: twin}\nseeds: 3\nvary: {faults.0.share: [0.2, 0.4]}\n";
const measure = ({ seed, faults: [{ share }] }) => ({
  satisfaction: share + seed / 10,
  periodsToHeal: seed > 1 ? seed : null,
});
const reread = (report) => savedFrom(JSON.parse(JSON.stringify(report)));

Deno.test("a cell has means and intervals, and says how many runs a time is of", async () => {
  const { cells: [cell] } = await sweepOf(SWEEP, measure);
  assert.deepEqual(Object.values(cell.satisfaction).map((value) => value.toFixed(3)), [
    "0.400",
    "0.152",
    "0.648",
  ]);
  assert.deepEqual([cell.runs, cell.healed, cell.periodsToHeal.mean, cell.periodsToHeal.low], [3, 2, 2.5, 0]);
});

Deno.test("a sweep that is resumed makes only the missing runs, and ends with the same report", async () => {
  const stopped = await sweepOf(SWEEP, (scenario) => scenario.seed < 2 ? measure(scenario) : null);
  assert.deepEqual([stopped.runs, stopped.passed], [2, false]);
  const made = [];
  const resumed = await sweepOf(
    SWEEP,
    (scenario) => (made.push(scenario.seed), measure(scenario)),
    reread(stopped),
  );
  assert.deepEqual(made, [2, 2, 3, 3]);
  assert.deepEqual(resumed, await sweepOf(SWEEP, measure));
});

Deno.test("a sweep may grow when it is resumed, but not change", async () => {
  const saved = reread(await sweepOf(SWEEP, measure));
  const grown = await sweepOf(`name: new\n${SWEEP.replace("0.2", "0.1, 20%")}`, () => null, saved);
  assert.deepEqual(grown.cells.map(({ runs }) => runs), [0, 3, 3]);
  for (
    const [text, changed, message] of [
      [`${SWEEP}workload: {records: 9}`, {}, /has changed.*workload.records: 200 → 9/],
      [SWEEP.replace("seeds: 3", "seeds: 2"), {}, /1 seed that the sweep lacks, such as 3/],
      [SWEEP, { version: "0.0.1" }, /of version 0.0.1/],
      [SWEEP, { where: "live" }, /were live/],
    ]
  ) await assert.rejects(sweepOf(text, measure, { ...saved, ...changed }), { message });
});

Deno.test("a file of names that was edited counts as a change", async () => {
  const saved = reread(await sweepOf(SWEEP, measure));
  const withNames = (...names) => ({ ...saved, files: { mine: names } });
  assert.deepEqual(compare(withNames("a"), withNames("a", "b")).changes, [
    'the names in "mine" have changed',
  ]);
});

Deno.test("the CSV has a row for each run, and users' text stays text there and in the page", async () => {
  const report = await sweepOf(
    `faults: {fault: twin, share: 0.5}\nseeds: 2\nvary: {workload.prefix: ['=1+1', '<b>,"x"']}`,
    measure,
  );
  const rows = parse(toCsv(report), { bom: true, columns: true });
  assert.deepEqual(
    rows.map((row) => [row["workload.prefix"], row.seed, row.satisfaction, row.periods_to_heal]),
    [
      ["'=1+1", "1", "0.6", ""],
      ["'=1+1", "2", "0.7", "2"],
      ['<b>,"x"', "1", "0.6", ""],
      ['<b>,"x"', "2", "0.7", "2"],
    ],
  );
  assert.doesNotMatch(toHtml(report), /<b>|NaN/);
  assert.equal(toHtml(report).match(/h6m-3 0V/g).length, 2, "an error bar for each cell's satisfaction");
});

Deno.test("reports are compared seed by seed if they can be", async () => {
  const better = (scenario) => ({ satisfaction: measure(scenario).satisfaction + 0.05 });
  const first = reread(await sweepOf(SWEEP, measure));
  const against = async (text) => compare(first, reread(await sweepOf(text, better)));
  const paired = await against(`${SWEEP.replace("0.4", "0.5")}repair: false`);
  assert.deepEqual(paired.changes, ["repair: true → false"]);
  assert.deepEqual(paired.unmatched.flatMap(Object.values), [0.4, 0.5]);
  assert.equal(paired.cells[0].satisfaction.difference.low.toFixed(3), "0.050");
  const { satisfaction } = (await against(SWEEP.replace("seeds: 3", "seeds: 4"))).cells[0];
  assert.ok(!satisfaction.paired && satisfaction.difference.low < 0);
  await assert.rejects(
    against(SWEEP.replace("faults.0.share: [0.2, 0.4]", "repair: [true]")),
    /no cell in common/,
  );
});
