import type { Clock } from "../../base/ports.ts";
import { systemClock } from "../clock.ts";
import { runTask, Timers } from "../timers.ts";

/**
 * A hidden tab's timers run once a second, or once a minute, but its messages arrive on time. So `soon` is a message
 * to oneself, and whenever there is work to do the timers that are due run too.
 */
export function tabClock(): Clock & { close(): void } {
  const { port1, port2 } = new MessageChannel();
  const tasks: (() => void)[] = [];
  const timers = new Timers();
  port1.onmessage = () => {
    for (const task of tasks.splice(0)) runTask(task);
    timers.runDue();
  };
  return {
    ...systemClock((task) => tasks.push(task) === 1 && port2.postMessage(null), timers),
    close: () => port1.close(),
  };
}
