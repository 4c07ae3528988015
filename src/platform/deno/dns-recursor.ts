import { Resolver } from "node:dns/promises";
import QuickLRU from "quick-lru";
import type { ListenAddress } from "../server/address.ts";

const TIMEOUT_MS = 1_000;
/** Long enough to spare the recursor a flood of SRV queries. Caching by TTL is its own job. */
const REMEMBER_MS = 1_000;
const HOSTS_REMEMBERED = 4_096;

/** Looks hosts up at that server. One that it cannot find, for any reason, has no addresses. */
export function recursorAt({ host, port }: ListenAddress): (host: string) => Promise<string[]> {
  const resolver = new Resolver({ timeout: TIMEOUT_MS, tries: 1 });
  resolver.setServers([`${host}:${port}`]);
  const recent = new QuickLRU<string, Promise<string[]>>({ maxSize: HOSTS_REMEMBERED, maxAge: REMEMBER_MS });
  const lookUp = async (name: string): Promise<string[]> => {
    const families = await Promise.allSettled([resolver.resolve4(`${name}.`), resolver.resolve6(`${name}.`)]);
    return families.flatMap((family) => family.status === "fulfilled" ? family.value : []);
  };
  return (name) => {
    if (!recent.has(name)) recent.set(name, lookUp(name));
    return recent.get(name) ?? lookUp(name);
  };
}
