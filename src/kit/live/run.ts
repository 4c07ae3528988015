import { below } from "../../base/random.ts";
import type { Peer } from "../../peer/peer.ts";
import type { Protocol } from "../model/define.ts";
import { LiveRun, type StartOptions } from "./live-run.ts";
import { type Recovery, type RecoveryOptions, tryRecovery } from "./recovery.ts";
import { stageOf } from "./stage.ts";

export type RunOptions = Partial<StartOptions & RecoveryOptions>;

/**
 * Runs it from a random state on the members that offer it, has the chaos actor corrupt it, and stops it. The first
 * recovery is from the start. `peer` need not offer it, but must allow chaos for there to be faults.
 */
export async function runProtocol(
  { core }: Peer,
  protocol: Protocol,
  options: RunOptions = {},
): Promise<Recovery[]> {
  const stage = stageOf(core);
  const { seed = below(core.context.random, 2 ** 31) } = options;
  const run = await LiveRun.start(stage, protocol, { watch: core.ports.watchdog, ...options, seed });
  try {
    return await tryRecovery(stage, run, { ...options, seed, ...!core.allowsChaos && { faults: 0 } });
  } finally {
    await run.stop();
  }
}
