/** Random schedules, a round at a time. */
import type { Random } from "../../base/ports.ts";
import { below, sample } from "../../base/random.ts";
import type { Execution, Move } from "../model/execution.ts";
import type { Envelope, Scheduler } from "../model/types.ts";

export const LOSS = 0.2;
export const DUPLICATION = 0.1;

/** The caller makes each move before it asks for the next. */
export function movesOfRound(execution: Execution, scheduler: Scheduler, random: Random): Iterator<Move> {
  return execution.model.channels ? exchanges(execution, random) : turns(execution, scheduler, random);
}

/** A round ends when each process that was enabled at its start has moved, or has been disabled. */
function* turns(execution: Execution, scheduler: Scheduler, random: Random): Generator<Move> {
  for (let waiting = execution.enabled(); waiting.length > 0;) {
    const chosen = new Set(choose(execution, scheduler, random));
    yield { turns: [...chosen] };
    waiting = waiting.filter((id) => !chosen.has(id) && execution.isEnabled(id));
  }
}

/** Some process must be enabled. Finding out whether one is takes a step of its machine, so this asks few. */
function choose(execution: Execution, scheduler: Scheduler, random: Random): number[] {
  if (scheduler === "synchronous") return execution.enabled();
  let one: number;
  do one = below(random, execution.processes.length); while (!execution.isEnabled(one));
  return scheduler === "central" ? [one] : execution.enabled().filter((id) => id === one || random() < 0.5);
}

/** In a round each process has one tick, and each message that was in flight at its start arrives or is lost. */
function* exchanges(execution: Execution, random: Random): Generator<Move> {
  const { reorders, loses, duplicates } = execution.model.channels!.rules;
  const events: (number | Envelope)[] = [...execution.processes.keys(), ...execution.inFlight()];
  for (const event of sample(random, events, events.length)) {
    if (typeof event === "number") {
      if (execution.isEnabled(event)) yield { turns: [event] };
      continue;
    }
    const envelope = reorders ? event : execution.headsBeside(event)[0];
    while (duplicates && random() < DUPLICATION) yield { fate: "duplicate", envelope };
    yield { fate: loses && random() < LOSS ? "lose" : "deliver", envelope };
  }
}
