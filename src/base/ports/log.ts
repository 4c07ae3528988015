export type LogLevel = "debug" | "info" | "warn" | "error";

/** `event` is a fixed phrase. Whatever varies goes in `fields`. */
export type Log = (level: LogLevel, event: string, fields?: Readonly<Record<string, unknown>>) => void;
