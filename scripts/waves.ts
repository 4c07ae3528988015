/** What concurrent verifications cost on the set-up of the paper on collaborative waves: `deno task waves`. */
import { spreadOverlay } from "../src/lab/sim/spread-overlay.ts";
import { binaryKeys, waveCost } from "../src/lab/sim/wave-cost.ts";

const MOST_TIMES_ONE = 4;

for (const keys of [2_500, 10_000, 40_000]) {
  const sim = await spreadOverlay(16, binaryKeys(keys));
  const [one, many] = [await waveCost(sim, 1), await waveCost(sim, 64)];
  console.log(
    `${keys} keys, ${sim.nodes().length} nodes: one verification takes ${one} messages, ` +
      `64 take ${many} (${(many / one).toFixed(2)} times)`,
  );
  if (many > MOST_TIMES_ONE * one) Deno.exitCode = 1;
}
