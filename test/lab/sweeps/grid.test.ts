import assert from "node:assert/strict";
import { readScenario } from "../../../src/lab/scenarios/read-scenario.ts";
import { Sweep } from "../../../src/lab/sweeps/sweep.ts";
import { gridOf } from "./support.ts";

const START = "seed: 5\nfaults: {fault: twin}\n";

Deno.test("cells come in the order of the values, and what is written reads as the same grid", () => {
  const grid = gridOf(
    `${START}seeds: 3\nvary: { faults.0.share: [30%, 10%], simulation.rules: [coppice, Published] }`,
  );
  const wanted = [[0.3, "coppice"], [0.3, "published"], [0.1, "coppice"], [0.1, "published"]];
  assert.deepEqual(grid.cells.map(({ settings }) => Object.values(settings)), wanted);
  assert.deepEqual(
    grid.cells.map(({ scenario }) => [scenario.faults[0].share, scenario.simulation.rules]),
    wanted,
  );
  assert.deepEqual(grid.seeds, [5, 6, 7]);
  assert.deepEqual(new Sweep(gridOf(JSON.stringify(grid.written))).report(), new Sweep(grid).report());
});

Deno.test("seeds may be listed, and --seed moves them", () => {
  assert.deepEqual(gridOf(`${START}seeds: [9, 2]`).seeds, [9, 2]);
  assert.deepEqual(gridOf(`${START}seeds: [9, 2]`, { seed: 20 }).seeds, [20, 21]);
});

Deno.test("a value for one fault leaves its YAML alias alone", () => {
  const { cells: [{ scenario }] } = gridOf(
    "faults: [&a {fault: twin, share: 1}, *a]\nvary: {faults.0.share: [0.5]}",
  );
  assert.deepEqual(scenario.faults.map(({ share }) => share), [0.5, 1]);
});

Deno.test("every example of a sweep can be laid out", () => {
  const folder = new URL("../../../examples/sweeps/", import.meta.url);
  for (const { name } of Deno.readDirSync(folder)) {
    assert.ok(new Sweep(gridOf(Deno.readTextFileSync(new URL(name, folder)))).plannedRuns > 1);
  }
});

Deno.test("a mistake in a sweep is reported with its line", () => {
  const many = `[${Array.from({ length: 30 }, (_, i) => i + 1)}]`;
  for (
    const [text, message] of [
      [
        "vary:\n  faults.0.share:\n    - 10%\n    - lots",
        /^line 6: "share" must be a share.*with faults.0.share: lots/,
      ],
      ["vary:\n  faults.0.shar: [1]", /^line 4: "shar" is not a setting here/],
      ["vary:\n  simulaton.rules: [coppice]", /^line 4: "simulaton" is not a setting here/],
      ["vary:\n  simulation.rules: [ours]", /^line 4: "rules" must be coppice or published/],
      ["vary:\n  faults.1.share: [1]", /^line 4: cannot vary "faults.1.share": "faults" has 1 item/],
      ["vary:\n  faults.share: [1]", /^line 4: .*by its number/],
      ["vary:\n  faults.0.fault.x: [1]", /^line 4: .*no settings inside/],
      ["vary:\n  faults.0.for: [1p]", /^line 2: the fault twin takes no "for" \(with faults.0.for: 1p/],
      ["vary:\n  faults.0.at: [1p, 30d]", /limit is 10000 \(with faults.0.at: 30d/],
      ["vary:\n  faults.0.share: [10%, 0.1]", /^line 4: .*same value twice/],
      ["vary:\n  simulation: {peers: [1, 2]}", /^line 4: .*needs a list of values/],
      ["vary:\n  workload: [{}]\n  workload.writes: [1]", /^line 5: .*part of "workload"/],
      ["vary:\n  seed: [1, 2]", /^line 4: .*use "seeds"/],
      ["vary: [a]", /^line 3: "vary" must be a mapping/],
      ["seeds: 0", /^line 3: "seeds" must be a whole number from 1/],
      ["seeds: [1, 1]", /^line 3: .*a seed twice/],
      [`vary: {workload.records: ${many}, workload.lookups: ${many}}`, /900 cells.*limits are 500 cells/],
      [`seeds: 400\nvary: {workload.records: ${many}}`, /12,000 runs/],
    ]
  ) assert.throws(() => new Sweep(gridOf(START + text)), { name: "CoppiceError", message });
  assert.throws(() => readScenario(`${START}seeds: 2`, ""), { message: /^line 3: "seeds" makes it a sweep/ });
});
