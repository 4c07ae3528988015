import type { Clock } from "../../base/ports.ts";
import { systemClock } from "../clock.ts";
import { Timers } from "../timers.ts";

/**
 * A worker's time stands still until it waits for something, so `soon` has to be a timer and not a microtask. Each
 * object needs its own clock, because a timer dies with the object that set it, and objects share their modules.
 */
export function workerClock(): Clock {
  const timers = new Timers();
  return systemClock((task) => void timers.after(0, task), timers);
}
