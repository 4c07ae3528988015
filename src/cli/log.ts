import { type Command, Option } from "commander";
import type { Log, LogLevel } from "../base/ports.ts";
import { note, toJson } from "./output.ts";

const LEVELS: readonly LogLevel[] = ["debug", "info", "warn", "error"];

export interface LogOptions {
  readonly logLevel: LogLevel;
  readonly logFormat: "text" | "json";
}

export function withLogOptions(command: Command): Command {
  return command
    .addOption(new Option("--log-level <level>", "the least that is logged").choices(LEVELS).default("info"))
    .addOption(new Option("--log-format <format>", "of each line").choices(["text", "json"]).default("text"));
}

/** One line for each event, on standard error. */
export function createLog({ logLevel, logFormat }: LogOptions): Log {
  return (level, event, fields = {}) => {
    if (LEVELS.indexOf(level) < LEVELS.indexOf(logLevel)) return;
    const time = new Date().toISOString();
    if (logFormat === "json") return note(toJson({ time, level, event, ...fields }));
    const pairs = Object.entries(fields).filter(([, value]) => value !== undefined).map(([name, value]) =>
      `${name}=${typeof value === "string" && /^[\w.:/-]+$/.test(value) ? value : toJson(value)}`
    );
    note([time, level.padEnd(5), event, ...pairs].join(" "));
  };
}
