/** Resource records. Each may be cached for no time at all. */
import type { Answer as Resource } from "dns-packet";
import type { Attributes } from "../../../actors/record.ts";
import { isIpAddress, parseUrl, withoutBrackets } from "../../base/origins.ts";

const LONGEST_STRING_BYTES = 255;

/** Endpoints are free text, and only what DNS can carry gets into a packet. */
export function hostIn(address: string): string | null {
  if (address.includes(":")) {
    const bare = withoutBrackets(address);
    return /^[\da-f:.]+$/i.test(bare) && parseUrl(`http://[${bare}]`)?.hostname.slice(1, -1) || null;
  }
  const host = /[/\\?#@]/.test(address)
    ? ""
    : parseUrl(`http://${address}`)?.hostname.replace(/\.$/, "") ?? "";
  if (isIpAddress(host)) return host === address ? host : null;
  return host.length <= 253 && /^[\w-]{1,63}(\.[\w-]{1,63})*$/.test(host) ? host : null;
}

export function isIp(host: string): boolean {
  return host.includes(":") || isIpAddress(host);
}

export function addressOf(name: string, host: string): Resource[] {
  return isIp(host) ? [{ name, type: host.includes(":") ? "AAAA" : "A", data: host }] : [];
}

/** A CNAME can stand only alone, so host names count only where none of the hosts is an address. */
export function addressesOrAlias(name: string, hosts: readonly string[]): Resource[] {
  const addresses = hosts.flatMap((host) => addressOf(name, host));
  return addresses.length === 0 && hosts.length > 0 ? [{ name, type: "CNAME", data: hosts[0] }] : addresses;
}

/** One record, with a string for each attribute that fits in one. */
export function textOf(name: string, attrs: Attributes): Resource[] {
  const data = Object.entries(attrs).map(([attribute, value]) => `${attribute}=${value}`)
    .filter((pair) => new TextEncoder().encode(pair).length <= LONGEST_STRING_BYTES);
  return data.length > 0 ? [{ name, type: "TXT", data }] : [];
}

export function nameServerOf(zone: string): string {
  return `ns.${zone}`;
}

export function soa(zone: string): Resource {
  const times = { serial: 1, refresh: 3600, retry: 600, expire: 86_400, minimum: 0 };
  return {
    name: zone,
    type: "SOA",
    data: { mname: nameServerOf(zone), rname: `hostmaster.${zone}`, ...times },
  };
}

export function distinct(resources: readonly Resource[]): Resource[] {
  return [...new Map(resources.map((resource) => [JSON.stringify(resource), resource])).values()];
}
