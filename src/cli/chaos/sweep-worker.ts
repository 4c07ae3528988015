/** A thread that simulates the scenarios that it is sent, one at a time. */
import { parentPort } from "node:worker_threads";
import { CoppiceError, type ErrorCode, messageOf } from "../../base/errors.ts";
import type { Scenario } from "../../lab/scenarios/scenario.ts";
import { simulateScenario } from "../../lab/scenarios/simulate.ts";
import { type Result, resultOf } from "../../lab/sweeps/measures.ts";

export type Reply = { readonly result: Result } | { readonly message: string; readonly code?: ErrorCode };

parentPort!.on("message", async (scenario: Scenario) => {
  const reply: Reply = await simulateScenario(scenario).then(
    (report) => ({ result: resultOf(report) }),
    (error) => ({ message: messageOf(error), code: error instanceof CoppiceError ? error.code : undefined }),
  );
  parentPort!.postMessage(reply);
});
