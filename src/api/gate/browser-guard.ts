import type { MiddlewareHandler } from "hono";
import { forbidden, quote } from "../../base/errors.ts";
import { isLoopback, parseUrl } from "../../base/origins.ts";

/**
 * Keeps web pages away from an API that trusts whoever can reach it. A page can send requests to loopback directly,
 * which shows in their origin, or through a DNS name of its own, which shows in their Host header.
 */
export function browserGuard(isOwnHost: (hostname: string) => boolean): MiddlewareHandler {
  let lastGoodHost: string | undefined;
  return (c, next) => {
    const host = c.req.header("host") ?? new URL(c.req.url).host;
    if (host !== lastGoodHost) {
      const hostname = parseUrl(`http://${host}`)?.hostname ?? "";
      if (!isLoopback(hostname) && !isOwnHost(hostname)) {
        throw forbidden(
          `this peer does not answer to the host ${quote(host)}; start it with --allow-host to add that name`,
        );
      }
      lastGoodHost = host;
    }
    const origin = c.req.header("origin");
    const isForeign = origin === undefined
      ? /-site$/.test(c.req.header("sec-fetch-site") ?? "") && c.req.header("sec-fetch-dest") !== "document"
      : parseUrl(origin)?.host !== host;
    if (isForeign) {
      throw forbidden("web pages of other origins may not use this API; join from the page instead");
    }
    return next();
  };
}
