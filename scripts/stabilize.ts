/** Arbitrary starts: `deno task stabilize [--seeds 10000] [--from 1] [--large 3]`. `--large` is the runs of each large size. */
import { parseArgs } from "node:util";
import { randomWord, seededRandom } from "../src/base/random.ts";
import { arbitraryStart, type Outcome, smallArbitraryStart } from "../src/lab/sim/arbitrary-start.ts";

const MOST_PERIODS_ON_AVERAGE = 6;
const { values } = parseArgs({
  options: {
    seeds: { type: "string", default: "10000" },
    from: { type: "string", default: "1" },
    large: { type: "string", default: "3" },
  },
});

async function measure(
  title: string,
  runs: number,
  start: (seed: number) => Promise<Outcome>,
): Promise<void> {
  if (runs === 0) return;
  let [failed, nodes, periods, slowest] = [0, 0, 0, 0];
  for (let seed = Number(values.from); seed < Number(values.from) + runs; seed++) {
    const outcome = await start(seed);
    nodes += outcome.nodes;
    periods += outcome.periods;
    slowest = Math.max(slowest, outcome.periods);
    if (outcome.complaints.length === 0) continue;
    failed++;
    console.log(`${title}, seed ${seed}: ${outcome.complaints[0]}`);
  }
  console.log(
    `${title}: ${runs - failed} passed, ${failed} failed. ${Math.round(nodes / runs)} nodes and ` +
      `${(periods / runs).toFixed(1)} periods on average, ${slowest} periods at most.`,
  );
  if (failed > 0 || periods / runs > MOST_PERIODS_ON_AVERAGE) Deno.exitCode = 1;
}

/** Random words make about four nodes of every three keys. */
function keysFor(nodes: number, seed: number): string[] {
  const random = seededRandom(seed);
  return Array.from({ length: 0.77 * nodes }, () => randomWord(random, 8));
}

await measure("Small trees", Number(values.seeds), smallArbitraryStart);
for (const nodes of [3_000, 30_000]) {
  await measure(
    `${nodes} nodes on 16 peers`,
    Number(values.large),
    (seed) => arbitraryStart(seed, 16, keysFor(nodes, seed)),
  );
}
