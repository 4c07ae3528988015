/**
 * Checks the tree's node under ever larger bounds: `deno task check:trie [--minutes 60] [--from 1]`. The minutes are of
 * CPU time, and `--from` is the rung to begin at. It fails on a counter-example, and not for want of time.
 */
import process from "node:process";
import { parseArgs } from "node:util";
import { checkTrie } from "../src/kit/trie/check.ts";

/** A size and its settings, roughly the quickest first. */
const LADDER: readonly (readonly [size: number, ...settings: string[]])[] = [
  [3, "late=1"],
  [2, "faults=2"],
  [2, "strays=1"],
  [2, "labels=a", "faults=3"],
  [1, "faults=4"],
  [3, "away=aa,ab"],
  [3, "labels=aa,ab,b", "edges=any"],
  [3, "faults=1"],
  [2, "peers=2", "faults=1"],
  [2, "labels=a", "away=a", "late=1"],
  [2, "labels=a", "faults=1", "strays=1"],
  [3, "peers=2"],
  [4, "labels=a"],
  [2, "labels=a", "away=a", "strays=1"],
  [4, "labels=aa,ab"],
  [2, "faults=3"],
  [3, "labels=a", "faults=2"],
  [3, "labels=a", "strays=1"],
  [3, "away=aa,ab", "edges=any"],
  [3, "edges=any", "faults=1"],
  [3, "faults=2"],
];
const BYTES = 1e9;

const { values } = parseArgs({
  options: { minutes: { type: "string", default: "60" }, from: { type: "string", default: "1" } },
});
const [minutes, from] = [Number(values.minutes), Number(values.from)];
if (!(minutes > 0) || !LADDER[from - 1]) {
  console.error(`--minutes must be above 0, and --from must be from 1 to ${LADDER.length}`);
  Deno.exit(2);
}

function cpuSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

for (let rung = from; rung <= LADDER.length; rung++) {
  const [size, ...pairs] = LADDER[rung - 1];
  const settings = Object.fromEntries(pairs.map((pair) => pair.split("=")));
  const began = cpuSeconds();
  const { holds, states, worstSteps, exhausted, counterExample, bounds } = checkTrie({ size, settings }, {
    states: Infinity,
    bytes: BYTES,
    hasTime: () => cpuSeconds() < 60 * minutes,
    watch: (batch) => batch(),
  });
  const verdict = holds
    ? `holds, within ${worstSteps} steps`
    : counterExample
    ? `fails (${counterExample.violation})`
    : `proves nothing, for want of ${exhausted}`;
  console.log(`${rung}. --size ${size} ${pairs.map((pair) => `--set ${pair}`).join(" ")}: ${verdict}`);
  console.log(`   ${bounds[0]}`);
  console.log(`   ${states.toLocaleString("en")} states in ${Math.round(cpuSeconds() - began)} s`);
  if (counterExample) {
    console.log(counterExample.transcript.join("\n"));
    Deno.exit(1);
  }
  if (exhausted === "time") break;
}
