/** What Coppice does not do of Consul's. It says so, to the client and to the operator. */
import type { MiddlewareHandler } from "hono";
import { badInput, CoppiceError, quote, unsupported } from "../../base/errors.ts";
import type { Log } from "../../base/ports.ts";
import {
  AT_NODE_ATTRIBUTE,
  DATACENTER,
  NODE_ATTRIBUTE,
  parseServiceDefinition,
  type ServiceDefinition,
} from "../../formats/consul/service.ts";
import type { ApiEnv } from "../access.ts";

/** Parameters that would narrow an answer, with the one value of each that does not. Ignoring them would mislead. */
const ONLY_VALUES = { dc: DATACENTER, ns: "default", partition: "default", peer: "" };
const NEED_A_QUORUM = ["kv", "session", "txn"];
/** Under these, the second part of a path is still the route's. Elsewhere it may be a user's key. */
const GROUPS = [
  "acl",
  "agent",
  "catalog",
  "connect",
  "coordinate",
  "health",
  "operator",
  "session",
  "status",
];
const MOST_LOGGED = 256;
const LONGEST_LOGGED = 100;

export const refuseOtherScopes: MiddlewareHandler = (c, next) => {
  for (const [parameter, allowed] of Object.entries(ONLY_VALUES)) {
    const given = c.req.queries(parameter)?.find((value) => value !== "" && value !== allowed);
    if (given !== undefined) throw notSupported(`${parameter}=${quote(given)}`);
  }
  return next();
};

export function refuseRoute(method: string, path: string): never {
  const route = routeOf(path);
  if (!NEED_A_QUORUM.includes(route.split("/")[2])) throw notSupported(`${method} ${quote(route)}`);
  throw unsupported(`${quote(route)} is not supported: Coppice has no quorum`);
}

export function parsePlainService(definition: unknown): ServiceDefinition {
  const parsed = parseServiceDefinition(definition);
  if (parsed.usesConnect) throw unsupported("Connect is not supported; leave out Kind, Proxy and Connect");
  const reserved = [NODE_ATTRIBUTE, AT_NODE_ATTRIBUTE].find((key) => key in parsed.service.meta);
  if (reserved) {
    throw badInput(`the Meta key ${quote(reserved)} is reserved; use /catalog/register for another node`);
  }
  return parsed;
}

/** Once for each route and client. Many clients retry for ever, and say nothing themselves. */
export function logRefusals(log: Log): MiddlewareHandler<ApiEnv> {
  const logged = new Set<string>();
  return async (c, next) => {
    await next();
    if (!(c.error instanceof CoppiceError) || c.error.code !== "unsupported") return;
    const who = {
      route: routeOf(c.req.path),
      client: (c.req.header("user-agent") ?? "unknown").slice(0, LONGEST_LOGGED),
      // Go's clients all give the same name, so their token's tells more.
      label: c.get("access").bearer?.label ?? undefined,
      address: c.env?.address,
    };
    const key = JSON.stringify(who);
    if (logged.has(key) || logged.size >= MOST_LOGGED) return;
    logged.add(key);
    log("warn", "a Consul client was refused", { ...who, error: c.error.message });
  };
}

function routeOf(path: string): string {
  const parts = path.split("/");
  return parts.slice(0, GROUPS.includes(parts[2]) ? 4 : 3).join("/").slice(0, LONGEST_LOGGED);
}

/** Brief, because the npm client shows a body only if it is under 80 characters. */
function notSupported(what: string): CoppiceError {
  return unsupported(`${what} is not supported by Coppice; see docs/consul.md`);
}
