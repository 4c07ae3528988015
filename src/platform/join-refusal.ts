import { type Rate, TokenBucket } from "../../signaling/rate-limits.ts";
import { CoppiceError, forbidden, mustBe, quote } from "../base/errors.ts";
import { Memo } from "../base/memo.ts";
import { isIpAddress, isLoopbackOrigin, parseUrl } from "../base/origins.ts";
import { type Protection, strangerRefusal } from "./exposure.ts";

/** From one address. Too few to fill a peer's room for handshakes before the first of them times out. */
export const NEW_LINKS: Rate = { perSecond: 20, burst: 200 };
const REMEMBERED_ADDRESSES = 4_096;

/** Why a request from this `clientAddress` is turned away, or null. */
type Refusal<Reason> = (client: string | undefined, headers: Headers) => Reason | null;

/**
 * Who may start to join. In a keyed overlay anyone may, since a token decides. Without a key it is programs, and the
 * pages from loopback, those that are allowed by name, and the server's own console.
 */
export function joinRefusal(protection: Protection, allowOrigins: readonly string[]): Refusal<string> {
  const allowed = new Set(allowOrigins.map(checkOrigin));
  return (client, headers) =>
    protection.keyed ? null : strangerRefusal(client, protection) ?? pageRefusal(allowed, headers);
}

/** The same for a peer's links, which are also rationed. */
export function linkRefusal(
  protection: Protection,
  allowOrigins: readonly string[],
  rate = NEW_LINKS,
): Refusal<CoppiceError> {
  const refusalOf = joinRefusal(protection, allowOrigins);
  const buckets = new Memo<TokenBucket>(REMEMBERED_ADDRESSES);
  return (client, headers) => {
    const reason = refusalOf(client, headers);
    if (reason !== null) return forbidden(reason);
    if (!client || buckets.get(client, () => new TokenBucket(rate)).spend(1, performance.now())) {
      return null;
    }
    return new CoppiceError(
      "rate_limited",
      `over the limit of ${rate.perSecond} new links a second from one address; raise --max-link-rate-per-address`,
    );
  };
}

function pageRefusal(allowed: ReadonlySet<string>, headers: Headers): string | null {
  const origin = headers.get("origin");
  if (origin === null || allowed.has(origin) || isLoopbackOrigin(origin)) return null;
  // Matching the Host header proves nothing for a DNS name, which its owner can point at this server.
  const page = parseUrl(origin);
  if (page && page.host === headers.get("host") && isIpAddress(page.hostname)) return null;
  const flag = `--allow-origin ${page?.origin ?? "URL"}`;
  return `pages from ${quote(origin)} may not join; start the signaling server with ${flag}`;
}

function checkOrigin(text: string): string {
  const url = parseUrl(text);
  if (url && /^https?:$/.test(url.protocol)) return url.origin;
  throw mustBe("--allow-origin", "an origin such as https://app.example.org", text);
}
