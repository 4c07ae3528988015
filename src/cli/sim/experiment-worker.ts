/** A thread that runs one experiment. */
import { parentPort, workerData } from "node:worker_threads";
import type { Run, Table } from "../../lab/sim/experiments/experiment.ts";
import { EXPERIMENTS } from "../../lab/sim/experiments/list.ts";
import { type Failure, failureOf } from "../failure.ts";

export interface Task extends Omit<Run<string>, "progress"> {
  readonly name: string;
}
export type Reply = { readonly progress: string } | { readonly tables: readonly Table[] } | Failure;

const { name, ...run }: Task = workerData;
const reply = (message: Reply): void => parentPort!.postMessage(message);
const experiment = EXPERIMENTS.find((experiment) => experiment.name === name)!;
await experiment.run({ ...run, progress: (progress) => reply({ progress }) })
  .then((tables) => reply({ tables }), (error) => reply(failureOf(error)));
