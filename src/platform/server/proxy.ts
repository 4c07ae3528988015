/** Which proxy the environment asks for, by the variables that curl and Go read. */
import { BlockList, isIP } from "node:net";
import { isLoopback, parseUrl, withoutBrackets } from "../../base/origins.ts";

type Environment = Readonly<Record<string, string | undefined>>;

/** A proxy has a loopback of its own, so addresses that mean this machine never go to one. */
export function proxyFor(url: URL, env: Environment): URL | null {
  if (isLoopback(url.hostname) || ["0.0.0.0", "[::]"].includes(url.hostname)) return null;
  const setting = (name: string): string => env[name] || env[name.toUpperCase()] || "";
  const address = setting(`${url.protocol.slice(0, -1)}_proxy`) || setting("all_proxy");
  const exceptions = setting("no_proxy").toLowerCase().match(/[^\s,]+/g) ?? [];
  if (address === "" || exceptions.some((exception) => covers(exception, url))) return null;
  const proxy = parseUrl(address.includes("://") ? address : `http://${address}`);
  if (proxy && /^https?:$/.test(proxy.protocol)) return proxy;
  // The address is not repeated: it may hold a password, and every reader sees a check's output.
  throw new Error("the proxy in the peer's environment is not an http or https URL");
}

export function portOf(url: URL): number {
  return Number(url.port || (url.protocol === "https:" ? 443 : 80));
}

/** An exception is `*`, a network such as `10.0.0.0/8`, or a host or domain with or without a port. */
function covers(exception: string, url: URL): boolean {
  const host = withoutBrackets(url.hostname);
  const [, network, bits] = /^(.+)\/(\d+)$/.exec(exception) ?? [];
  if (network) return isInNetwork(host, network, Number(bits));
  const domain = exception.replace(/^\*?\./, "");
  return exception === "*" ||
    [host, url.hostname, `${url.hostname}:${portOf(url)}`].some((form) => `.${form}`.endsWith(`.${domain}`));
}

function isInNetwork(host: string, network: string, bits: number): boolean {
  const version = isIP(host);
  if (version === 0 || isIP(network) !== version) return false;
  const family = version === 4 ? "ipv4" : "ipv6";
  const addresses = new BlockList();
  addresses.addSubnet(network, bits, family);
  return addresses.check(host, family);
}
