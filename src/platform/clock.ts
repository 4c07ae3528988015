import type { Clock } from "../base/ports.ts";
import { Timers } from "./timers.ts";

/** Real time, with the platform's way to run a task once waiting input has had its turn. */
export function systemClock(soon: Clock["soon"], timers: Timers = new Timers()): Clock {
  return {
    now: () => performance.now(),
    wall: () => Date.now(),
    soon,
    after: (delayMs, task) => timers.after(delayMs, task),
  };
}
