/** Consul's check definitions as Coppice's. A file cannot always say whose it has, so Coppice's names are read too. */
import { mustBe } from "../../base/errors.ts";
import { type CheckDefinition, parseCheck, unsupportedCheck } from "../../registry/model/checks.ts";
import { numberIn } from "../../registry/model/conditions.ts";
import { ConsulFields, foldField } from "./fields.ts";

/** By the folded field that asks for each. */
const UNSUPPORTED_KINDS: Readonly<Record<string, string>> = {
  args: "script",
  script: "script",
  scriptargs: "script",
  dockercontainerid: "Docker",

  h2ping: "H2ping",
  udp: "UDP",
  osservice: "OS service",
  aliasnode: "alias",
  aliasservice: "alias",
};
/** Coppice's fields, and the folded ones that give each where those differ. */
const SOURCES: Readonly<Record<string, readonly string[]>> = {
  id: ["checkid", "id"],
  headers: ["header", "headers"],
  tls: ["grpcusetls", "tcpusetls", "tls"],
  successesBeforePassing: ["successbeforepassing", "successesbeforepassing"],
  removeAfter: ["deregistercriticalserviceafter", "removeafter"],
};
const FLAGS = new Map<unknown, boolean>([["true", true], ["false", false]]);
const CONSUL_TIMEOUT_MS = 10_000;
const UNIT_MS: Readonly<Record<string, number>> = {
  ns: 1e-6,
  us: 1e-3,
  µs: 1e-3,
  ms: 1,
  s: 1e3,
  m: 6e4,
  h: 36e5,
};
const DURATION_PART = /(\d{1,15}(?:\.\d{1,15})?)(ns|us|µs|ms|s|m|h)/g;

/** `at` is its place among the service's checks. Null for an empty one, which clients send to mean none. */
export function checkDefinitionOf(
  check: object,
  at: number,
  defaultTimeoutMs = CONSUL_TIMEOUT_MS,
): CheckDefinition | null {
  // Go's client sends the fields that were never set, too.
  const given = Object.entries(check).filter(([, value]) =>
    typeof value === "object" ? Object.keys(value ?? {}).length > 0 : value
  );
  if (given.length === 0) return null;
  const fields = new ConsulFields(Object.fromEntries(given), "a check");
  const unsupported = Object.keys(UNSUPPORTED_KINDS).find((field) => fields.get(field));
  if (unsupported) throw unsupportedCheck(UNSUPPORTED_KINDS[unsupported], fields.written(unsupported));

  const sourceOf = (field: string): string =>
    SOURCES[field]?.find((source) => fields.get(source)) ?? foldField(field);
  const spell = (field: string): string => fields.written(sourceOf(field));
  const value = (field: string): unknown => fields.get(sourceOf(field));
  const text = (field: string): string | undefined => fields.text(sourceOf(field)) || undefined;
  // Templates and data frames write 3 as "3" or 3.0.
  const count = (field: string): unknown => numberIn(text(field) ?? "") ?? value(field);
  const flag = (field: string): unknown => FLAGS.get(text(field)?.toLowerCase()) ?? value(field);
  const duration = (field: string): number | undefined =>
    parseGoDuration(value(field) ?? 0, spell(field)) || undefined;
  const headers = fields.entries(sourceOf("headers")).map((
    [name, values],
  ) => [name, [values].flat().join(", ")]);
  const entries = Object.entries({
    id: text("id"),
    name: text("name"),
    http: text("http"),
    method: text("method")?.toUpperCase(),
    headers: headers.length > 0 ? Object.fromEntries(headers) : undefined,
    body: text("body"),
    sealed: text("sealed"),
    disableRedirects: flag("disableRedirects"),
    tcp: text("tcp"),
    grpc: text("grpc"),
    tls: flag("tls"),
    tlsServerName: text("tlsServerName"),
    tlsSkipVerify: flag("tlsSkipVerify"),
    ttl: duration("ttl"),
    fixed: flag("fixed"),
    interval: duration("interval"),
    timeout: duration("timeout") ?? defaultTimeoutMs,
    successesBeforePassing: count("successesBeforePassing"),
    failuresBeforeCritical: count("failuresBeforeCritical"),
    removeAfter: duration("removeAfter"),
    standalone: flag("standalone"),
    status: text("status"),
  });
  const definition = Object.fromEntries(entries.filter(([, value]) => value !== undefined));
  // Registering checks it too, but no longer knows how its fields were written.
  parseCheck(definition, at, spell);
  return definition;
}

/** Milliseconds, of text such as `1m30s` or a number of nanoseconds. */
export function parseGoDuration(duration: unknown, what: string): number {
  if (typeof duration === "number") return Math.ceil(duration / 1e6);
  const text = String(duration);
  if (text === "0") return 0;
  if (text === "" || text.replace(DURATION_PART, "") !== "") {
    throw mustBe(what, "a duration such as 10s or 1m30s", text);
  }
  const parts = [...text.matchAll(DURATION_PART)];
  return Math.round(parts.reduce((sum, [, amount, unit]) => sum + Number(amount) * UNIT_MS[unit], 0));
}
