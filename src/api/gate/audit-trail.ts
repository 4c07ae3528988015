import type { MiddlewareHandler } from "hono";
import { namesOf } from "../../auth/access-log.ts";
import type { Peer } from "../../peer/peer.ts";
import type { ApiEnv } from "../access.ts";

const READS = ["GET", "HEAD", "OPTIONS"];
const REFUSALS = [401, 403, 429];
const NAMES_SHOWN = 5;
const LONGEST_TEXT = 256;

/** What a client sent has not been checked yet, and the ration counts only lines. */
const cut = (text: string): string => text.slice(0, LONGEST_TEXT).toWellFormed();

/** In a keyed overlay, logs each request that is refused or may change something. The query may hold a token, and is left out. */
export function auditTrail({ core }: Peer): MiddlewareHandler<ApiEnv> {
  const { credentials } = core.transport;
  return async (c, next) => {
    await next();
    const { req: { method, path }, res: { status } } = c;
    const isRefused = REFUSALS.includes(status);
    if (!credentials || (!isRefused && READS.includes(method))) return;

    // There is none if the gate turned it away. The reason then names the token, if it was one.
    const { bearer, written = new Set<string>() } = c.get("access") ?? {};
    const fields = { method, path: cut(path), status, address: c.env?.address, ...bearer && namesOf(bearer) };
    const { write } = credentials.accessLog;
    if (isRefused) return write("warn", "request refused", { ...fields, reason: c.error?.message });
    const names = written.values().take(NAMES_SHOWN).map(cut).toArray().join(" ");
    write("info", "write", { ...fields, ...written.size > 0 && { names, count: written.size } });
  };
}
