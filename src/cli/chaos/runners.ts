/** The two ways in which a sweep's runs are made. */
import { once } from "node:events";
import { extname } from "node:path";
import { Worker } from "node:worker_threads";
import { CoppiceError } from "../../base/errors.ts";
import { runScenario } from "../../lab/scenarios/run.ts";
import type { Stage } from "../../lab/scenarios/stage.ts";
import { eachMeasure, resultOf } from "../../lab/sweeps/measures.ts";
import type { Runner } from "../../lab/sweeps/sweep.ts";
import { errorOf } from "../failure.ts";
import { note } from "../output.ts";
import type { Reply } from "./sweep-worker.ts";

/** TypeScript in a checkout, and JavaScript in the package. */
const WORKER = new URL(`./sweep-worker${extname(import.meta.url)}`, import.meta.url);

/** Its thread lasts until the command ends. */
export function threadRunner(signal: AbortSignal): Runner {
  const worker = new Worker(WORKER);
  return async (scenario) => {
    worker.postMessage(scenario);
    const [reply]: Reply[] = await once(worker, "message", { signal }).catch((error) => {
      if (signal.aborted) return [];
      throw error;
    });
    if (!reply) return null;
    if ("result" in reply) return reply.result;
    // The seed would give the same again, so to stop here would keep the sweep from ever ending.
    if (reply.code === "timeout") {
      return {
        seed: scenario.seed,
        ...eachMeasure(() => null),
        failures: [reply.message],
      };
    }
    throw errorOf({ ...reply, message: `with seed ${scenario.seed}, ${reply.message}` });
  };
}

/** A run that was cut short has a shorter window than the others, so it is never counted. */
export function liveRunner(stage: Stage, signal: AbortSignal): Runner {
  return async (scenario) => {
    const report = await runScenario(scenario, stage, { signal, onWarning: note }).catch((error) => {
      if (!signal.aborted) throw error;
    });
    if (!report || signal.aborted) return null;
    if (!report.interrupted) return resultOf(report);
    throw new CoppiceError(
      "unreachable",
      `the run with seed ${scenario.seed} broke off: ${report.interrupted}`,
    );
  };
}
