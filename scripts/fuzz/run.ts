import process from "node:process";
import { inspect } from "node:util";
import type { Random } from "../../src/base/ports.ts";
import { seededRandom } from "../../src/base/random.ts";
import { frames, queries, tokens } from "./parsers.ts";
import { connections, guests, members } from "./peers.ts";

/** Runs one input's check. */
export type Attempt = (input: unknown, check: () => void | Promise<void>) => Promise<void>;
/** One round of inputs, all drawn from `random`. It throws at the first that does harm. */
export type Target = (random: Random, attempt: Attempt) => Promise<void>;

export const TARGETS = { frames, queries, tokens, connections, guests, members };
export type TargetName = keyof typeof TARGETS;

/** In processor time, so that a busy machine does not pass for a hang. */
const SLOWEST_INPUT_MS = 2_000;
const GREEDIEST_INPUT_BYTES = 128 * 1024 * 1024;

/** Returns how many inputs it tried. An error names the input, and the command that repeats the round. */
export async function runRound(name: TargetName, seed: number): Promise<number> {
  let inputs = 0;
  let latest: unknown;
  try {
    await TARGETS[name](seededRandom(seed), async (input, check) => {
      latest = input;
      inputs++;
      const [ms, bytes] = [processorMs(), heldBytes()];
      await check();
      if (processorMs() - ms > SLOWEST_INPUT_MS) throw new Error(`it took ${processorMs() - ms} ms`);
      if (heldBytes() - bytes > GREEDIEST_INPUT_BYTES) {
        throw new Error(`it took ${heldBytes() - bytes} bytes`);
      }
    });
  } catch (cause) {
    const shown = inspect(latest, { depth: 8, maxStringLength: 200, breakLength: Infinity, compact: true })
      .slice(0, 1000);
    throw new Error(`deno task fuzz ${name} --seed ${seed} --rounds 1\nfails at ${shown}`, { cause });
  }
  return inputs;
}

export function heldBytes(): number {
  const { heapUsed, external } = Deno.memoryUsage();
  return heapUsed + external;
}

function processorMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}
