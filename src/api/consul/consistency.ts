/** Consul's consistency modes and its agent cache, as reads of views. */
import type { Context } from "hono";
import { parseGoDuration } from "../../formats/consul/check.ts";
import { DEFAULT_STALE_MS } from "../instances.ts";

export interface Consistency {
  readonly view?: boolean;
  readonly stale?: number;
}

/** As in Consul, a parameter counts whatever its value. */
export function consistencyOf({ req }: Context): Consistency {
  const has = (parameter: string): boolean => req.query(parameter) !== undefined;
  const maxStale = req.query("max_stale");
  if (has("consistent")) return { view: false };
  if (has("cached")) return { stale: staleMsIn(req.header("cache-control") ?? "") };
  if (maxStale) return { stale: parseGoDuration(maxStale, "max_stale") };
  return has("stale") ? { stale: DEFAULT_STALE_MS } : {};
}

/** `age` is that of the view that answered a stale read, if one did. */
export function freshnessHeaders({ req }: Context, age: number | undefined): Record<string, string> {
  const headers = { "x-consul-lastcontact": String(age ?? 0) };
  if (req.query("cached") === undefined) return headers;
  if (age === undefined) return { ...headers, "x-cache": "MISS" };
  return { ...headers, "x-cache": "HIT", age: String(Math.ceil(age / 1000)) };
}

/** A view only ages while its home is out of reach, which is the error that `stale-if-error` allows for. */
function staleMsIn(cacheControl: string): number {
  if (/\b(must-revalidate|no-cache)\b/i.test(cacheControl)) return 0;
  const limits = [...cacheControl.matchAll(/\b(?:max-age|stale-if-error)="?(\d{1,12})/gi)];
  return limits.length > 0
    ? 1000 * Math.max(...limits.map(([, seconds]) => Number(seconds)))
    : DEFAULT_STALE_MS;
}
