/**
 * Runs whole-system trials on every core: `deno task trials [--seeds 5000] [--from 1] [--jobs N] [--large]`, or
 * `--replay SEED` to see one unfold.
 */
import { once } from "node:events";
import { availableParallelism } from "node:os";
import { parseArgs } from "node:util";
import { isMainThread, parentPort, Worker, workerData } from "node:worker_threads";
import { runTrial, type TrialOptions, type Verdict } from "../src/lab/sim/trial/trial.ts";

if (isMainThread) await main();
else parentPort!.on("message", async (seed) => parentPort!.postMessage(await runTrial(seed, workerData)));

async function main(): Promise<void> {
  const { values } = parseArgs({
    options: {
      seeds: { type: "string", default: "5000" },
      from: { type: "string", default: "1" },
      jobs: { type: "string", default: String(availableParallelism()) },
      large: { type: "boolean", default: false },
      replay: { type: "string" },
    },
  });
  const options = { isLarge: values.large };
  const verdicts: Verdict[] = [];
  const note = (verdict: Verdict): void => {
    const { seed, faults, complaints } = verdict;
    verdicts.push(verdict);
    if (complaints.length > 0) console.log(`seed ${seed} failed (${faults.join(", ")})\n  ${complaints[0]}`);
  };
  if (values.replay !== undefined) note(await runTrial(Number(values.replay), { ...options, log: print }));
  else {
    const seeds = Array.from({ length: Number(values.seeds) }, (_, i) => Number(values.from) + i).values();
    await Promise.all(Array.from({ length: Number(values.jobs) }, () => runInWorker(seeds, options, note)));
  }

  const failed = verdicts.filter(({ complaints }) => complaints.length > 0).length;
  const checks = verdicts.reduce((sum, { checks }) => sum + checks, 0);
  const viewReads = verdicts.reduce((sum, { viewReads }) => sum + viewReads, 0);
  const calls = verdicts.reduce((sum, { calls }) => sum + calls, 0);
  const periods = verdicts.map(({ periodsToSettle }) => periodsToSettle).sort((a, b) => a - b);
  const mean = periods.reduce((sum, count) => sum + count, 0) / periods.length;
  console.log(
    `${verdicts.length - failed} seeds passed, ${failed} failed. ${checks} values judged. ` +
      `Views gave ${viewReads} answers, and pools made ${calls} calls. ` +
      `Settled in ${mean.toFixed(1)} periods on average, ${periods.at(-1)} at most.`,
  );
  if (failed > 0) {
    console.log(`See one unfold with: deno task trials${values.large ? " --large" : ""} --replay SEED`);
  }
  Deno.exit(failed > 0 ? 1 : 0);
}

async function runInWorker(
  seeds: Iterable<number>,
  options: TrialOptions,
  note: (verdict: Verdict) => void,
): Promise<void> {
  const worker = new Worker(new URL(import.meta.url), { workerData: options });
  for (const seed of seeds) {
    worker.postMessage(seed);
    const [verdict] = await once(worker, "message").catch((cause) => {
      throw new Error(`seed ${seed} crashed`, { cause });
    });
    note(verdict);
  }
  await worker.terminate();
}

function print(_: string, event: string, { at, ...fields }: Record<string, unknown> = {}): void {
  console.log(String(at).padStart(6), event, Object.values(fields).join(" "));
}
