import { readSource } from "../../../src/lab/scenarios/source.ts";
import { gridFrom } from "../../../src/lab/sweeps/grid.ts";
import { eachMeasure } from "../../../src/lab/sweeps/measures.ts";
import { Sweep } from "../../../src/lab/sweeps/sweep.ts";

export const gridOf = (text, overrides) => gridFrom(readSource(text), "test", overrides);

/** Runs a sweep in which `measure` stands in for the simulator. */
export async function sweepOf(text, measure, saved) {
  const sweep = new Sweep(gridOf(text));
  if (saved) sweep.resume(saved);
  const run = (scenario) => {
    const measured = measure(scenario);
    return Promise.resolve(
      measured && { seed: scenario.seed, ...eachMeasure(() => null), failures: [], ...measured },
    );
  };
  await sweep.run([run, run], () => {});
  return sweep.report();
}
