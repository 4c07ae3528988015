import { badInput, quote } from "./errors.ts";

/** Milliseconds, or text such as `250ms`, `10s`, `5m`, `24h` or `30d`. */
export type Duration = number | string;

const UNIT_MS: Readonly<Record<string, number>> = { d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 };

/** `what` names the setting in the error. */
export function parseDuration(duration: unknown, what: string): number {
  if (typeof duration === "number" && Number.isFinite(duration) && duration >= 0) return duration;
  const match = typeof duration === "string"
    ? /^(\d{1,15}(?:\.\d+)?)(ms|s|m|h|d)$/.exec(duration.trim())
    : null;
  if (match) return Math.round(Number(match[1]) * UNIT_MS[match[2]]);
  const given = typeof duration === "object" ? JSON.stringify(duration) : String(duration);
  throw badInput(`${what} must be a duration such as 250ms, 10s, 5m, 24h or 30d, not ${quote(given)}`);
}

/** In the largest unit that divides it. */
export function formatDuration(ms: number): string {
  const whole = Math.round(ms);
  const [unit, size] = Object.entries(UNIT_MS).find(([, size]) => whole >= size && whole % size === 0) ??
    ["ms", 1];
  return `${whole / size}${unit}`;
}

const SHORTEST_PERIOD_MS = 10;

export function parsePeriod(period: Duration): number {
  const periodMs = parseDuration(period, "the period");
  if (periodMs >= SHORTEST_PERIOD_MS) return periodMs;
  throw badInput(`the period must be at least ${SHORTEST_PERIOD_MS}ms`);
}
