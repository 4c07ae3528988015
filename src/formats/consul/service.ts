/** Consul's services as records, and back. */
import type { Attributes } from "../../../actors/record.ts";
import { badInput, limitExceeded, mustBe, quote } from "../../base/errors.ts";
import { LIMITS } from "../../base/limits.ts";
import { parseUrl, withoutBrackets } from "../../base/origins.ts";
import { checkText, type Registration } from "../../registry/model/registration.ts";
import type { Weights } from "../../registry/model/weights.ts";
import { ConsulFields, entriesOf, textOf } from "./fields.ts";

/** What a record can hold of a service. As in Consul, no address is `""` and no port is 0. */
export interface ConsulService extends Required<Weights> {
  readonly id: string;
  readonly name: string;
  readonly address: string;
  readonly port: number;
  readonly tags: readonly string[];
  readonly meta: Readonly<Record<string, string>>;
}

export interface ServiceDefinition {
  readonly service: ConsulService;
  /** As they were written. */
  readonly checks: readonly object[];
  /** It is a proxy or a gateway, or asks for a sidecar. */
  readonly usesConnect: boolean;
}

/** An overlay is one datacenter, under the name that Consul gives its own by default. */
export const DATACENTER = "dc1";
/** Names the external node that a service is on. The record's id then starts with that name and a slash. */
export const NODE_ATTRIBUTE = "coppice.node";
/** Such a service gave no address. Its endpoint has its node's, since other readers than Consul's know nothing of nodes. */
export const AT_NODE_ATTRIBUTE = "coppice.atNode";
const LARGEST_PORT = 65_535;

/** Reads a service as a configuration file or the agent's API spells it. Other fields are passed over. */
export function parseServiceDefinition(definition: unknown): ServiceDefinition {
  const fields = new ConsulFields(definition, "a service");
  const name = lineOf(fields, "name");
  if (name === "") throw badInput(`a service needs a ${fields.written("name")}`);
  const tags = [fields.get("tags") ?? []].flat().map((tag) =>
    textOf(tag, `an item of ${fields.written("tags")}`)
  )
    .filter((tag) => tag !== "");
  const service = {
    id: lineOf(fields, "id") || name,
    name,
    ...placeOf(fields),
    tags,
    meta: metaOf(fields, tags),
    ...weightsOf(fields),
  };
  // Clients send an empty check to mean none.
  const checks = ["check", "checks"].flatMap((field) =>
    [fields.get(field) ?? []].flat().filter((check) =>
      entriesOf(check ?? {}, fields.written(field)).length > 0
    )
  ) as object[];
  const connect = fields.entries("connect");
  const kind = fields.text("kind");
  return {
    service,
    checks,
    usesConnect: !["", "typical"].includes(kind) || connect.some(([, value]) => value),
  };
}

export function registrationOf(
  { id, name, address, port, tags, meta, weight, warningWeight }: ConsulService,
): Registration {
  if (tags.length > 0 && Object.hasOwn(meta, "tags")) {
    throw badInput(`the service ${quote(name)} has both tags and a meta key "tags"; rename the meta key`);
  }
  const attrs = tags.length > 0 ? { ...meta, tags: joinTags(tags) } : meta;
  return { name, id, endpoint: joinEndpoint(address, port || ""), attrs, weight, warningWeight };
}

/** The inverse of `registrationOf`. It takes any record, however it was registered. */
export function serviceOf(
  record: { name: string; id: string; endpoint: string | null; attrs: Attributes } & Weights,
): ConsulService {
  const { tags = "", [NODE_ATTRIBUTE]: node, [AT_NODE_ATTRIBUTE]: isAtNode, ...others } = record.attrs;
  const stem = node === undefined ? "" : `${node}/`;
  return {
    weight: record.weight ?? 1,
    warningWeight: record.warningWeight ?? record.weight ?? 1,
    id: record.id.startsWith(stem) ? record.id.slice(stem.length) : record.id,
    name: record.name,
    ...splitEndpoint(record.endpoint),
    ...(isAtNode && { address: "" }),
    tags: splitTags(String(tags)),
    meta: Object.fromEntries(Object.entries(others).map(([key, value]) => [key, String(value)])),
  };
}

/** In any letter case. */
export function hasTag({ attrs }: { attrs: Attributes }, tag: string): boolean {
  return splitTags(String(attrs.tags ?? "").toLowerCase()).includes(tag.toLowerCase());
}

/** `address:port`, or whichever of the two is not empty. */
export function joinEndpoint(address: string, port: number | string): string | null {
  if (port === "") return address || null;
  return address.includes(":") && !address.startsWith("[") ? `[${address}]:${port}` : `${address}:${port}`;
}

/** Of a URL, gives the host and the port that its scheme implies. Anything unfamiliar is all address. */
export function splitEndpoint(endpoint: string | null): { address: string; port: number } {
  if (endpoint === null) return { address: "", port: 0 };
  const url = endpoint.includes("://") ? parseUrl(endpoint) : null;
  if (url?.hostname) {
    const implied = /^(https|wss):$/.test(url.protocol) ? 443 : /^(http|ws):$/.test(url.protocol) ? 80 : 0;
    return { address: withoutBrackets(url.hostname), port: Number(url.port || implied) };
  }
  const match = /^(?:\[(.+)\]|([^:]*)):(\d{1,5})$/.exec(endpoint);
  if (!match || Number(match[3]) > LARGEST_PORT) return { address: endpoint, port: 0 };
  return { address: match[1] ?? match[2], port: Number(match[3]) };
}

/** A host name or an IP address, to which a port can be joined. */
export function isHost(address: string): boolean {
  if (!address.includes(":")) return /^[\p{L}\p{M}\p{N}_.-]+$/u.test(address);
  const [, bracketed = address] = /^\[(.*)\]$/.exec(address) ?? [];
  const withoutZone = bracketed.replace(/%[\w.-]+$/, "");
  return /^[\da-f:.]+$/i.test(withoutZone) && parseUrl(`http://[${withoutZone}]`) !== null;
}

/** Also `80.0`, as data frames write it. Empty text is 0, and null says that it is no port. */
export function parsePort(text: string): number | null {
  return /^\d*(\.0+)?$/.test(text) && Number(text) <= LARGEST_PORT ? Number(text) : null;
}

export function joinTags(tags: readonly string[]): string {
  return tags.map((tag) => tag.replace(/[\\,]/g, "\\$&")).join(",");
}

function splitTags(joined: string): string[] {
  return (joined.match(/(?:\\[\\,]|[^,])+/g) ?? []).map((tag) => tag.replace(/\\([\\,])/g, "$1"));
}

function lineOf(fields: ConsulFields, field: string): string {
  return checkText(fields.text(field), fields.written(field));
}

/** People also write the port into the address. That will do unless the two disagree. */
function placeOf(fields: ConsulFields): Pick<ConsulService, "address" | "port"> {
  const [address, port] = [lineOf(fields, "address").trim(), parsePort(fields.text("port").trim())];
  const given = (field: string): string => `the ${fields.written(field)} ${quote(fields.text(field))}`;
  if (port === null) throw badInput(`${given("port")} is not a whole number from 0 to ${LARGEST_PORT}`);
  if (port === 0 || address === "" || isHost(address)) return { address, port };
  const inner = splitEndpoint(address);
  if (address.includes("/") || !isHost(inner.address)) {
    throw badInput(`${given("address")} is not a host name or an IP address`);
  }
  if (inner.port !== port) throw badInput(`${given("address")} disagrees with ${given("port")}`);
  return inner;
}

/** Unlike a record's, each is 1 unless it is given. Some clients send zeros for none. */
function weightsOf(fields: ConsulFields): Required<Weights> {
  const weights = new ConsulFields(fields.get("weights") ?? {}, fields.written("weights"));
  const [weight, warningWeight] = ["passing", "warning"].map((field) => {
    const text = weights.text(field).trim() || "1";
    if (/^\d+(\.0+)?$/.test(text) && Number(text) <= LIMITS.weight) return Number(text);
    throw mustBe(`the weight ${weights.written(field)}`, `a whole number from 0 to ${LIMITS.weight}`, text);
  });
  return weight + warningWeight === 0 ? { weight: 1, warningWeight: 1 } : { weight, warningWeight };
}

function metaOf(fields: ConsulFields, tags: readonly string[]): Record<string, string> {
  const [entries, meta] = [fields.entries("meta"), fields.written("meta")];
  const room = LIMITS.attributes - Math.sign(tags.length);
  if (entries.length > room) {
    throw limitExceeded(`${meta} has ${entries.length} keys, over the limit of ${room}`);
  }
  return Object.fromEntries(entries.map(([key, value]) => {
    if (key === "") throw badInput(`${meta} has an empty key`);
    return [checkText(key, `${meta} key`), textOf(value, `the ${meta} value ${quote(key)}`)];
  }));
}
