/** A thread that simulates the scenarios that it is sent, one at a time. */
import { parentPort } from "node:worker_threads";
import type { Scenario } from "../../lab/scenarios/scenario.ts";
import { simulateScenario } from "../../lab/scenarios/simulate.ts";
import { type Result, resultOf } from "../../lab/sweeps/measures.ts";
import { type Failure, failureOf } from "../failure.ts";

export type Reply = { readonly result: Result } | Failure;

parentPort!.on("message", async (scenario: Scenario) => {
  const reply: Reply = await simulateScenario(scenario).then(
    (report) => ({ result: resultOf(report) }),
    failureOf,
  );
  parentPort!.postMessage(reply);
});
