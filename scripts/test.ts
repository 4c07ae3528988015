/**
 * `deno task test [--quick | --slow | FILES]`. Each file runs in a process of its own. First come those that start a crowd of
 * other processes, one at a time, with simulated ones beside them on whatever CPU is left. The rest run two at a time.
 */
import { readdirSync, readFileSync } from "node:fs";
import { constants, setPriority } from "node:os";
import { stripVTControlCharacters } from "node:util";

/** They wait for nothing in real time, so no lack of CPU can fail them. */
const SIMULATED = startingWith(
  "actors/",
  "api/(views|warnings/)",
  "auth/tokens",
  "base/",
  "kit/",
  "lab/(entry|sim/|sweeps/)",
  "lab/scenarios/(command|disturber|rerun|simulated|workload)",
  "overlay/(balance/(peers|trials)|cost|geography/zones|outages)",
  "peer/(channels/messages|chaos/faults|departures|guests/|handlers|healing-bounds|pools/simulated|promises|rotation)",
  "registry/(home/|model/|owner/|query/(concurrent|search|selectors|watch-traffic)|summary/|verify/|views/)",
  "runtime/",
  "scripts/",
  "signaling/",
  "transport/(batches|limits|stream|via-seals)",
);

/** Something of every layer, with no browser or workerd. */
const QUICK = startingWith(
  "actors/(published/rules|range-ownership|trie-node/(leaving|messages|requests|ticks))",
  "api/(access|dns/|http)",
  "architecture",
  "auth/tokens",
  "cli/commands",
  "peer/(channels/|guests/guests|health/|pools/simulated|promises)",
  "platform/(server/data-folder|timers)",
  "registry/(owner/delivery|query/(selectors|watches)|views/leases)",
  "runtime/",
  "transport/wire",
);

/** Left to `--slow`, so that the rest take under ten minutes. */
const SLOW = startingWith(
  "actors/trie-node/arbitrary-starts",
  "cli/(access|backup|build/lean-|protocol|reloads|services/)",
  "kit/protocols/",
  "lab/sim/(figures|trials)",
  "operations",
  "peer/(live/partitions|pools/tabs)",
  "platform/(browser/(library|tabs)|edge/(hibernation|overlay)|server/webrtc/process)",
  "tutorial",
  "web/(protocols|repair|states)",
);

/** Which files each flag runs. */
const SELECTIONS: Readonly<Record<string, (file: string) => boolean>> = {
  "": (file) => !SLOW.test(file),
  "--quick": (file) => QUICK.test(file),
  "--slow": (file) => SLOW.test(file),
};

const TEST = ["test", "-A", "--no-check"];

interface Outcome {
  readonly file: string;
  readonly passed: number;
  readonly failed: number;
}

function startingWith(...patterns: string[]): RegExp {
  return new RegExp(`^test/(${patterns.join("|")})`);
}

function startsCrowd(file: string): boolean {
  return file.startsWith("test/platform/edge/") ||
    /support\/(browser|cluster|terminal)\.ts/.test(readFileSync(file, "utf8"));
}

/** With a signal, it runs at the lowest priority. Null if the signal stopped it. */
async function run(file: string, signal?: AbortSignal): Promise<Outcome | null> {
  const child = new Deno.Command(Deno.execPath(), {
    args: [...TEST, file],
    stdout: "piped",
    stderr: "piped",
    signal,
  }).spawn();
  if (signal) setPriority(child.pid, constants.priority.PRIORITY_LOW);
  const { success, stdout, stderr } = await child.output();
  if (signal?.aborted) return null;
  // Whole, so that two files' lines do not mix.
  const output = [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes)).join("");
  console.log(output.trimEnd());
  const [, passed = 0, failed = 0] =
    /^\w+ \| (\d+) passed[^|]*\| (\d+) failed/m.exec(stripVTControlCharacters(output)) ?? [];
  // A run that crashes has no closing line.
  return { file, passed: Number(passed), failed: Number(failed) || Number(!success) };
}

async function runAll(files: readonly string[]): Promise<Outcome[]> {
  const waiting = new Set(files);
  const outcomes: Outcome[] = [];
  const work = async (isWanted: (file: string) => boolean, signal?: AbortSignal): Promise<void> => {
    for (let file; !signal?.aborted && (file = waiting.values().find(isWanted));) {
      waiting.delete(file);
      const outcome = await run(file, signal);
      if (outcome) outcomes.push(outcome);
      else waiting.add(file);
    }
  };
  // On a busy machine no CPU is left, so the file in the background starts again with the rest.
  const crowdsDone = new AbortController();
  await Promise.all([
    work(startsCrowd).then(() => crowdsDone.abort()),
    work((file) => SIMULATED.test(file) && !startsCrowd(file), crowdsDone.signal),
  ]);
  await Promise.all([work(() => true), work(() => true)]);
  return outcomes;
}

const isSelected = SELECTIONS[Deno.args.join()];
if (!isSelected) {
  Deno.exit((await new Deno.Command(Deno.execPath(), { args: [...TEST, ...Deno.args] }).spawn().status).code);
}

const files = readdirSync("test", { recursive: true, encoding: "utf8" })
  .map((name) => `test/${name.replaceAll("\\", "/")}`)
  .filter((file) => file.endsWith(".test.ts") && isSelected(file));
const outcomes = await runAll(files.sort());
const [passed, failed] = (["passed", "failed"] as const).map((field) =>
  outcomes.reduce((sum, outcome) => sum + outcome[field], 0)
);
console.log();
for (const { file } of outcomes.filter(({ failed }) => failed > 0)) console.log(`FAILED ${file}`);
console.log(`${failed > 0 ? "FAILED" : "ok"} | ${passed} passed | ${failed} failed`);
if (failed > 0) Deno.exit(1);
