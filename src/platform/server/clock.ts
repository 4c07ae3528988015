import { setImmediate } from "node:timers";
import type { Clock } from "../../base/ports.ts";
import { systemClock } from "../clock.ts";

export const serverClock: Clock = systemClock((task) => void setImmediate(task));
