import { type Actor, createActor } from "xstate";
import { chaosActor, type ChaosEvent } from "../../../actors/chaos/machine.ts";
import { edited } from "../../../actors/chaos/node-faults.ts";
import type { Cancel } from "../../base/ports.ts";
import { seededRandom } from "../../base/random.ts";
import { type Firing, Hold } from "../../runtime/hold.ts";
import { LASTING_FAULTS, type LastingFaultName } from "./lasting-faults.ts";
import { corrupt, MEMORY_FAULTS, type MemoryFaultName } from "./memory-faults.ts";
import type { Order, Report } from "./orders.ts";
import { nodesOf, type Victim } from "./victim.ts";

const FIRINGS_REPORTED = 100;

/** Runs one peer's chaos actor, with that peer as its victim. */
export class Executor {
  readonly #actor: Actor<typeof chaosActor>;
  #firings: readonly Firing[] = [];

  constructor(victim: Victim) {
    const { context, context: { clock }, registry: { runtime, sweep } } = victim;
    const hold = new Hold(context, runtime, sweep);
    this.#actor = createActor(chaosActor, {
      // Alarms, since the end of a pause must not be paused.
      clock: {
        setTimeout: (task, delayMs) => clock.alarm(delayMs, task),
        clearTimeout: (cancel: Cancel) => cancel(),
      },
      input: {
        victim: {
          // A fault that a later version added does nothing here.
          corrupt: ({ fault, share, seed, prefix }) =>
            Object.hasOwn(MEMORY_FAULTS, fault)
              ? corrupt(victim, fault as MemoryFaultName, share, seededRandom(seed), prefix)
              : 0,
          afflict: (affliction) =>
            Object.hasOwn(LASTING_FAULTS, affliction.fault)
              ? LASTING_FAULTS[affliction.fault as LastingFaultName](victim, affliction)
              : () => {},
          overwrite(edits) {
            for (const edit of edits) {
              nodesOf(victim).overwrite(edited(runtime.nodes.byId(edit.id)!, edit));
            }
            return edits.length;
          },
          holdRepair: (forMs) => hold.start(forMs),
          stepRepair: () => void (this.#firings = hold.isOn ? hold.step() : []),
          resumeRepair: () => hold.resume(),
        },
      },
    }).start();
  }

  obey(order: ChaosEvent | Order): Report {
    this.#firings = [];
    if (order.type !== "REPORT") this.#actor.send(order as ChaosEvent);
    const snapshot = this.#actor.getSnapshot();
    const byRule = Map.groupBy(this.#firings.flatMap(({ rules }) => rules), (rule) => rule);
    return {
      struck: snapshot.context.struck,
      held: snapshot.matches({ repair: "held" }),
      lasting: [...snapshot.context.lastingFaults.keys()].map(({ fault }) => fault),
      transitions: this.#firings.length,
      rules: [...byRule].map(([rule, { length }]) => [rule, length]),
      firings: this.#firings.slice(0, FIRINGS_REPORTED) as Report["firings"],
    };
  }
}
