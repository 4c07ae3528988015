import ipaddr from "ipaddr.js";
import { isLoopback, parseUrl, withoutBrackets } from "../base/origins.ts";

/**
 * Whom the limits count: an IPv4 address, or an IPv6 network of 64 bits, which is what one subscriber gets.
 * Undefined for a program on this machine. A proxy there is believed when it names the client that it serves.
 */
export function clientAddress(remote: string | undefined, forwardedFor?: string | null): string | undefined {
  const direct = remote === undefined ? undefined : networkOf(remote);
  return direct ?? (forwardedFor ? networkOf(forwardedFor.split(",").at(-1)!.trim()) : undefined);
}

/** Takes an address with or without a port. */
function networkOf(address: string): string | undefined {
  const text = address.replace(/%[^\]]*/, "");
  const host = parseUrl(`http://${ipaddr.IPv6.isValid(text) ? `[${text}]` : text}`)?.hostname ?? "unknown";
  if (isLoopback(host)) return undefined;
  if (!host.startsWith("[")) return host.slice(0, 64);
  // In the URL's spelling, since ipaddr.js would take `::127.0.0.1` for loopback.
  const ip = ipaddr.IPv6.parse(withoutBrackets(host));
  if (ip.isIPv4MappedAddress()) return networkOf(ip.toIPv4Address().toString());
  return `${ip.toNormalizedString().split(":", 4).join(":")}::/64`;
}
