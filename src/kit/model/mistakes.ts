/** A definition is a user's code, so whatever goes wrong in it is bad input, and says where. */
import { CoppiceError, messageOf, quote } from "../../base/errors.ts";
import type { Watchdog } from "../../base/ports.ts";

export class Mistake extends CoppiceError {
  constructor(protocol: { readonly name: string }, mistake: string, options?: ErrorOptions) {
    super("bad_input", `the protocol ${quote(protocol.name)}: ${mistake}`, options);
  }
}

export const NOT_DETERMINISTIC =
  "the same step gave two results; does it use a clock, randomness or outside state?";

/** Calls the function that the definition has under `field`. */
export function asking<T>(protocol: { readonly name: string }, field: string, ask: () => T): T {
  try {
    return ask();
  } catch (cause) {
    // A predicate that asks who is enabled runs the machine, whose mistakes are its own.
    throw cause instanceof Mistake
      ? cause
      : new Mistake(protocol, `in "${field}": ${messageOf(cause)}`, { cause });
  }
}

export const UNWATCHED: Watchdog = (work) => work();
