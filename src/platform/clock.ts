import type { Clock } from "../ports/clock.ts";

/** `setTimeout` fires at once for anything longer. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Real time, with the platform's way to run a task once waiting input has had its turn. */
export function systemClock(soon: Clock["soon"]): Clock {
  return {
    now: () => performance.now(),
    wall: () => Date.now(),
    soon,
    after(delayMs, task) {
      let timer: ReturnType<typeof setTimeout>;
      const wait = (leftMs: number): void => {
        timer = leftMs > LONGEST_TIMER_MS
          ? setTimeout(() => wait(leftMs - LONGEST_TIMER_MS), LONGEST_TIMER_MS)
          : setTimeout(task, leftMs);
      };
      wait(delayMs);
      return () => clearTimeout(timer);
    },
  };
}
