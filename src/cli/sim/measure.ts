import { extname } from "node:path";
import { Worker } from "node:worker_threads";
import type { Table } from "../../lab/sim/experiments/experiment.ts";
import { errorOf } from "../failure.ts";
import { Progress } from "../output.ts";
import type { Reply, Task } from "./experiment-worker.ts";

/** TypeScript in a checkout, and JavaScript in the package. */
const WORKER = new URL(`./experiment-worker${extname(import.meta.url)}`, import.meta.url);

/**
 * With many peers, a message is under way for longer than a young generation of the usual size lasts, and V8 would copy
 * each one twice. The heap can only be sized for a new thread.
 */
const HEAP = { maxYoungGenerationSizeMb: 768, maxOldGenerationSizeMb: 8000 };

/** Runs an experiment, and shows its progress. */
export async function measure(task: Task): Promise<readonly Table[]> {
  using progress = new Progress();
  return await new Promise((resolve, reject) => {
    new Worker(WORKER, { workerData: task, resourceLimits: HEAP })
      .on("message", (reply: Reply) => {
        if ("progress" in reply) progress.show(reply.progress);
        else if ("tables" in reply) resolve(reply.tables);
        else reject(errorOf(reply));
      })
      .on("error", reject);
  });
}
