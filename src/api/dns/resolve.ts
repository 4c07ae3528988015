/** Answers one DNS question from the registry. It never asks another server. */
import type { Answer as Resource, Question } from "dns-packet";
import { CoppiceError } from "../../base/errors.ts";
import { isIpAddress, parseUrl, withoutBrackets } from "../../base/origins.ts";
import { sample } from "../../base/random.ts";
import { hasTag } from "../../formats/consul/service.ts";
import type { Peer } from "../../peer/peer.ts";
import type { ServiceRecord } from "../../registry/model/query.ts";
import { weightOf } from "../../registry/model/weights.ts";
import { byDistance, DEFAULT_STALE_MS, findAll, freshened, locate } from "../instances.ts";
import { addressName, parseName, type Wanted } from "./names.ts";

export interface Resolution {
  readonly rcode: "NOERROR" | "FORMERR" | "SERVFAIL" | "NXDOMAIN" | "NOTIMP" | "REFUSED" | "BADVERS";
  readonly answers?: Resource[];
  readonly authorities?: Resource[];
  readonly additionals?: Resource[];
}

interface Instance {
  readonly record: ServiceRecord;
  /** An IP address or a host name. Null if the endpoint gives neither. */
  readonly host: string | null;
  readonly port: number;
}

/** Shorter than resolvers wait, so that they hear the SERVFAIL. */
const TIMEOUT_MS = 1_500;
/** Views are vouched for once a period. */
const YOUNG_VIEW_PERIODS = 1.5;
const LONGEST_STRING_BYTES = 255;

export interface DnsOptions {
  /** The nearest first, where otherwise they are shuffled. In SRV, those beyond the nearest zone get a lower priority. */
  readonly near?: boolean;
}

export async function resolve(
  peer: Peer,
  { name, type, class: qclass }: Question,
  { near = false }: DnsOptions = {},
): Promise<Resolution> {
  const parsed = qclass === "IN" || qclass === "ANY" ? parseName(name) : null;
  if (!parsed || type === "AXFR" || type === "IXFR") return { rcode: "REFUSED" };
  const { zone, subject } = parsed;
  const found = (all: Resource[], additionals?: Resource[]): Resolution => {
    const answers = distinct(
      all.filter((one) => one.type === type || one.type === "CNAME" || String(type) === "ANY"),
    );
    return answers.length > 0
      ? { rcode: "NOERROR", answers, additionals }
      : { rcode: "NOERROR", authorities: [soa(zone)] };
  };
  const missing: Resolution = { rcode: "NXDOMAIN", authorities: [soa(zone)] };

  if (subject.kind === "address") return found(addressOf(name, subject.address));
  if (subject.kind !== "service") {
    return subject.kind === "nothing" ? missing : found(subject.kind === "apex" ? [soa(zone)] : []);
  }
  const instances = await findInstances(peer, subject.readings, near);
  if (instances === null) return { rcode: "SERVFAIL" };
  if (instances.length === 0) return missing;
  if (type === "TXT") return found(instances.flatMap(({ record }) => textOf(name, record)));

  const hosted = instances.filter((instance): instance is Instance & { host: string } =>
    instance.host !== null
  );
  if (type === "SRV") {
    const served = hosted.filter(({ port }) => port > 0)
      .map((instance) => ({
        ...instance,
        target: isIp(instance.host) ? addressName(instance.host, zone) : instance.host,
      }));
    return found(
      served.map(({ record, port, target }) => {
        const priority = record.zone === served[0].record.zone ? 1 : 2;
        return { name, type, data: { priority, weight: weightOf(record), port, target } };
      }),
      distinct(served.flatMap(({ host, target }) => addressOf(target, host))),
    );
  }
  const addresses = hosted.flatMap(({ host }) => addressOf(name, host));
  // A CNAME can stand only alone, so host names count only where no instance has an address.
  const needsAlias = addresses.length === 0 && hosted.length > 0;
  return found(needsAlias ? [{ name, type: "CNAME", data: hosted[0].host }] : addresses);
}

/** The healthy ones, shuffled to spread the load. Null if the registry cannot say for certain. */
async function findInstances(
  peer: Peer,
  readings: readonly Wanted[],
  near: boolean,
): Promise<Instance[] | null> {
  for (const { name, tag } of readings) {
    let records: ServiceRecord[];
    try {
      records = await recordsNamed(peer, name);
    } catch (error) {
      if (!(error instanceof CoppiceError)) throw error;
      // What cannot be a name has no records.
      if (error.code === "bad_input") continue;
      // A SERVFAIL cannot carry its cause.
      peer.core.context.log("warn", "DNS query failed", { name, error: error.message });
      return null;
    }
    const tagged = records.filter((record) => tag === undefined || hasTag(record, tag));
    if (tagged.length === 0) continue;
    const shuffled = sample(peer.core.context.random, tagged, tagged.length);
    return (near ? await byDistance(peer, shuffled) : shuffled).map((record) => {
      const { address, port } = locate(peer, record);
      return { record, host: hostIn(address), port };
    });
  }
  return [];
}

/** A view that is young but has no lease is being opened again, and its home will answer. An older one's is silent. */
async function recordsNamed(peer: Peer, name: string): Promise<ServiceRecord[]> {
  const found = await findAll(peer, { name, stale: DEFAULT_STALE_MS }, { timeoutMs: TIMEOUT_MS });
  const isYoung = found.age && found.age < YOUNG_VIEW_PERIODS * peer.core.context.periodMs;
  return (isYoung ? await freshened(peer, { name }, found) : found).records;
}

/** Endpoints are free text, and only what DNS can carry gets into a packet. */
function hostIn(address: string): string | null {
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

function isIp(host: string): boolean {
  return host.includes(":") || isIpAddress(host);
}

function addressOf(name: string, host: string): Resource[] {
  return isIp(host) ? [{ name, type: host.includes(":") ? "AAAA" : "A", data: host }] : [];
}

/** One record for each instance, with a string for each attribute that fits in one. */
function textOf(name: string, { attrs }: ServiceRecord): Resource[] {
  const data = Object.entries(attrs).map(([attribute, value]) => `${attribute}=${value}`)
    .filter((pair) => new TextEncoder().encode(pair).length <= LONGEST_STRING_BYTES);
  return data.length > 0 ? [{ name, type: "TXT", data }] : [];
}

/** Like every other record, it may be cached for no time at all. */
function soa(zone: string): Resource {
  const times = { serial: 1, refresh: 3600, retry: 600, expire: 86_400, minimum: 0 };
  return { name: zone, type: "SOA", data: { mname: `ns.${zone}`, rname: `hostmaster.${zone}`, ...times } };
}

function distinct(resources: readonly Resource[]): Resource[] {
  return [...new Map(resources.map((resource) => [JSON.stringify(resource), resource])).values()];
}
