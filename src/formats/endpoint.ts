/** The endpoint of a row that has no column of that name. */
import type { Draft } from "./collector.ts";
import { isHost, joinEndpoint, parsePort } from "./consul/service.ts";
import type { Value } from "./value.ts";

/** In order of preference, and without separators. */
const HOST_HEADINGS = ["address", "host", "hostname", "ip", "ipaddress"];
/** Such as `IPv4`, `ip_addr`, `Private IP` and `ansible_host`, but not `MAC address` or `Gateway IP`. */
const OTHER_HOST_HEADING =
  /^(private|public|internal|external|primary|lan|management|mgmt|host|server|node|service|ansible)?(ip(v[46])?(ad+r(es+e?)?)?|ad+r(es+e?)?|host)(v[46])?$/;
const HAS_PORT = /^[^:]*:\d+$|\]:\d+$|:\/\//;

export function impliedEndpoint(
  fields: ReadonlyMap<string, Value>,
  nameField: string | undefined,
): Pick<Draft, "endpoint" | "remark"> {
  const hosts = [...fields].flatMap(([heading, value]) => {
    const rank = rankOf(heading);
    if (rank === undefined || typeof value !== "string" || value === "") return [];
    const isUsable = heading === "url" || isHost(value) || HAS_PORT.test(value);
    return isUsable || rank < HOST_HEADINGS.length ? [{ heading, value, rank, isUsable }] : [];
  });
  // The column that gave the name says less about where the service is than any other.
  const [host] = hosts.sort((a, b) =>
    Number(b.isUsable) - Number(a.isUsable) ||
    Number(a.heading === nameField) - Number(b.heading === nameField) || a.rank - b.rank
  );
  if (!host || host.heading === "url" || HAS_PORT.test(host.value)) return { endpoint: host?.value ?? null };
  const endpoint = host.value;
  const port = parsePort(String(fields.get("port") ?? fields.get("port_number") ?? "").trim());
  if (port === null) {
    return { endpoint, remark: "endpoints left without a port, since theirs is not one number" };
  }
  if (!host.isUsable) {
    return { endpoint, remark: "endpoints that are no host name or address, kept as they are" };
  }
  return { endpoint: joinEndpoint(endpoint, port || "") };
}

function rankOf(heading: string): number | undefined {
  if (heading === "url") return -1;
  const letters = heading.replace(/[^\p{L}\p{N}]/gu, "");
  if (HOST_HEADINGS.includes(letters)) return HOST_HEADINGS.indexOf(letters);
  return OTHER_HOST_HEADING.test(letters) ? HOST_HEADINGS.length : undefined;
}
