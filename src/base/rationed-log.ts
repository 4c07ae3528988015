import { RateLimiter } from "../../signaling/rate-limits.ts";
import type { Log } from "./ports.ts";

/** For each kind of event. */
export const LOG_RATE = { perSecond: 10, burst: 100 } as const;

/** For events that others can cause at will. The next line that gets through says how many were `skipped`. */
export function rationed(log: Log, now: () => number): Log {
  const limiter = new RateLimiter(LOG_RATE);
  const skipped = new Map<string, number>();
  return (level, event, fields) => {
    const count = skipped.get(event);
    if (!limiter.add(event, now())) return void skipped.set(event, (count ?? 0) + 1);
    skipped.delete(event);
    log(level, event, count ? { ...fields, skipped: count } : fields);
  };
}
