import { type Context, createContext, Script } from "node:vm";
import { formatDuration } from "../../base/duration.ts";
import { badInput } from "../../base/errors.ts";
import type { Watchdog } from "../../base/ports.ts";

/** V8 can interrupt a script from another thread, and with it whatever the script has called. */
export function watchdogOf(limitMs: number): Watchdog {
  const script = new Script("work()");
  let context: Context | undefined;
  return (work) => {
    try {
      return script.runInContext(Object.assign(context ??= createContext(), { work }), { timeout: limitMs });
    } catch (error) {
      if ((error as { code?: string } | null)?.code !== "ERR_SCRIPT_EXECUTION_TIMEOUT") throw error;
      throw badInput(
        `the protocol's code did not return within ${
          formatDuration(limitMs)
        }; does a rule or a predicate loop?`,
      );
    }
  };
}
