/** Consul's consistency modes and its agent cache, as reads of views. */
import type { Context } from "hono";
import { parseGoDuration } from "../../../formats/consul/check.ts";
import { DEFAULT_STALE_MS } from "../../instances.ts";

export interface Consistency {
  readonly view?: boolean;
  readonly stale?: number;
  /** An answer that is older than this will do only if the home gives none. */
  readonly maxAge?: number;
}

/** As in Consul, a parameter counts whatever its value. */
export function consistencyOf({ req }: Context): Consistency {
  const has = (parameter: string): boolean => req.query(parameter) !== undefined;
  const maxStale = req.query("max_stale");
  if (has("consistent")) return { view: false };
  if (has("cached")) return consistencyIn(req.header("cache-control") ?? "");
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

function consistencyIn(cacheControl: string): Consistency {
  if (/\b(must-revalidate|no-cache)\b/i.test(cacheControl)) return { stale: 0 };
  const [maxAge, ifError] = ["max-age", "stale-if-error"].map((directive) => {
    const seconds = new RegExp(`\\b${directive}="?(\\d{1,12})`, "i").exec(cacheControl)?.[1];
    return seconds === undefined ? undefined : 1000 * Number(seconds);
  });
  return { stale: Math.max(maxAge ?? DEFAULT_STALE_MS, ifError ?? 0), maxAge };
}
