import type { Log, LogLevel } from "../../base/ports.ts";
import { LOG_LEVELS } from "./settings.ts";

/** One line of JSON for each event, each with the `common` fields. */
export function workerLog(least: LogLevel, common: Readonly<Record<string, string>> = {}): Log {
  return (level, event, fields) => {
    if (LOG_LEVELS.indexOf(level) < LOG_LEVELS.indexOf(least)) return;
    console.log(JSON.stringify({ level, event, ...common, ...fields }));
  };
}
