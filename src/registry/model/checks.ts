/** Health checks as users write them. */
import * as v from "valibot";
import { type Check, HEALTH_STATUSES } from "../../../actors/record.ts";
import { described } from "../../base/described.ts";
import { formatDuration, parseDuration } from "../../base/duration.ts";
import { badInput, type CoppiceError, limitExceeded, quote, unsupported } from "../../base/errors.ts";
import { parseInput } from "../../base/input.ts";
import { parseUrl } from "../../base/origins.ts";

const MOST_CHECKS = 16;
const LONGEST_OUTPUT = 256;
const DEFAULT_INTERVAL_MS = 10_000;
export const DEFAULT_TIMEOUT_MS = 5_000;
const SHORTEST_MS = 10;
const LONGEST_MS = 24 * 86_400_000;
export const PROBE_KINDS = ["http", "tcp", "grpc"] as const;
const KINDS = [...PROBE_KINDS, "ttl", "fixed"] as const;

const optional = <Schema extends v.GenericSchema>(schema: Schema, description: string) =>
  v.optional(described(schema, description));
const Line = v.pipe(
  v.string(),
  v.check((text) => !/[\p{Cc}\p{Cs}]/u.test(text), "Expected one line of text"),
);
const Streak = v.pipe(v.number(), v.integer(), v.minValue(1));
const Flag = v.boolean();
const HeaderName = v.pipe(v.string(), v.regex(/^[\w!#$%&'*+.^`|~-]+$/, "Expected the name of a header"));
const HeaderValue = v.pipe(v.string(), v.regex(/^[ -~]*$/, "Expected printable ASCII"));
export const DurationSchema = v.union([v.string(), v.number()]);

export const CheckSchema = v.strictObject({
  id: optional(Line, "Tells it from the record's other checks. Its number in the list by default"),
  name: optional(Line, "For people"),
  http: optional(Line, "A URL. 2xx is passing, 429 a warning, and anything else critical"),
  method: optional(
    v.picklist(["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"]),
    "GET by default",
  ),
  headers: optional(v.record(HeaderName, HeaderValue), "Sent with the request"),
  body: optional(v.pipe(v.string(), v.transform((text) => text.toWellFormed())), "Sent with the request"),
  sealed: optional(v.string(), "In answers, for the headers and the body. Only the owner can open it"),
  disableRedirects: optional(Flag, "A redirect is critical"),
  tcp: optional(Line, "host:port, which must accept a connection"),
  grpc: optional(Line, "host:port or host:port/service, which must say SERVING"),
  tls: optional(Flag, "For tcp and grpc"),
  tlsServerName: optional(Line, "The name in the certificate, if it is not the host"),
  tlsSkipVerify: optional(Flag, "Accept any certificate"),
  ttl: optional(DurationSchema, "The service reports its own status at least this often"),
  fixed: optional(Flag, "Nothing is run, and the status stays as given"),
  interval: optional(DurationSchema, "Between probes. 10s by default"),
  timeout: optional(DurationSchema, "For one probe. 5s by default"),
  successesBeforePassing: optional(Streak, "How many good probes in a row end a critical status"),
  failuresBeforeCritical: optional(Streak, "How many failed probes in a row make it critical"),
  removeAfter: optional(DurationSchema, "Withdraw the record once the check has been critical for this long"),
  standalone: optional(Flag, "It stays when the record is registered again without it"),
  inherited: optional(Flag, "In answers: it is the health of the record's node"),
  status: optional(v.picklist(HEALTH_STATUSES), "Until its first result. Critical by default"),
  output: optional(v.string(), "Why it has that status"),
});
export type CheckDefinition = v.InferInput<typeof CheckSchema>;

/** How the user wrote one of a check's fields, so that an error can name it so. */
export type Spelling = (field: string) => string;

/** Fills in the defaults. Undefined if there are no checks. */
export function parseChecks(input: unknown): Check[] | undefined {
  if (input === undefined || input === null) return undefined;
  if (!Array.isArray(input)) {
    throw badInput('checks must be a list such as [{"http": "http://10.0.0.5/health"}]');
  }
  // A record that was looked up can be registered again.
  const own = input.filter((check) => !check?.inherited);
  checkNumberOfChecks(own.length);
  const checks = own.map((check, at) => parseCheck(check, at));
  const repeated = checks.find(({ id }, at) => checks.findIndex((other) => other.id === id) < at);
  if (repeated) throw badInput(`two checks have the id ${quote(repeated.id)}; change one`);
  return checks.length > 0 ? checks : undefined;
}

export function checkNumberOfChecks(count: number): void {
  if (count > MOST_CHECKS) throw limitExceeded(`${count} checks are over the limit of ${MOST_CHECKS}`);
}

export function kindOf(check: Check): typeof KINDS[number] | undefined {
  return KINDS.find((kind) => check[kind]);
}

/** Without its last result, and without a status if that is the one that it would start with anyway. */
export function definitionOf({ status, output: _, ...definition }: Check): CheckDefinition {
  return (status === "critical" ? definition : { ...definition, status }) as CheckDefinition;
}

/** `field` is the one that asks for that kind. */
export function unsupportedCheck(kind: string, field: string): CoppiceError {
  return unsupported(`${field}: ${kind} checks are not supported; use HTTP, TCP, gRPC or TTL`);
}

/** What a record keeps of a service's note or a probe's error. */
export function clipOutput(output: string): string {
  return output.slice(0, LONGEST_OUTPUT).toWellFormed();
}

export function splitTcpTarget(target: string, field = "tcp"): { host: string; port: number } {
  const [, bracketed, plain, port] = /^(?:\[([\da-f:.]+)\]|([^\s:/]*)):(\d{1,5})$/i.exec(target) ?? [];
  if (!(Number(port) >= 1 && Number(port) <= 65_535)) {
    throw badInput(`a check's ${field} takes host:port, such as 10.0.0.5:5432, not ${quote(target)}`);
  }
  return { host: bracketed ?? (plain || "localhost"), port: Number(port) };
}

export function splitGrpcTarget(target: string): [address: string, service: string] {
  const [address, ...service] = target.split("/");
  return [address, service.join("/")];
}

/** `at` is its place among the record's checks. */
export function parseCheck(input: unknown, at: number, spell: Spelling = (field) => field): Check {
  const script = ["args", "script"].find((field) => field in Object(input));
  if (script) throw unsupportedCheck("script", script);
  const given = parseFields(input, `check ${at + 1}`, spell);
  const { http, tcp, grpc, ttl, fixed, method = "GET", body } = given;
  if (KINDS.filter((kind) => (given[kind] ?? false) !== false).length !== 1) {
    throw badInput(
      `check ${at + 1} needs exactly one of ${PROBE_KINDS.map(spell).join(", ")} and ${spell("ttl")}`,
    );
  }
  if (http !== undefined) checkUrl(http, spell("http"));
  if (tcp !== undefined) splitTcpTarget(tcp, spell("tcp"));
  if (grpc !== undefined) splitTcpTarget(splitGrpcTarget(grpc)[0], spell("grpc"));
  if (body !== undefined && (method === "GET" || method === "HEAD")) {
    throw badInput(`a check with a ${spell("body")} needs a ${spell("method")} such as POST, not ${method}`);
  }
  const isProbe = ttl === undefined && !fixed;
  const check = {
    ...given,
    id: given.id || String(at + 1),
    ttl: millisecondsOf(ttl, spell("ttl")),
    interval: isProbe ? millisecondsOf(given.interval ?? DEFAULT_INTERVAL_MS, spell("interval")) : undefined,
    timeout: isProbe ? millisecondsOf(given.timeout ?? DEFAULT_TIMEOUT_MS, spell("timeout")) : undefined,
    removeAfter: millisecondsOf(given.removeAfter, spell("removeAfter"), Infinity),
    status: given.status ?? "critical",
    output: given.output ? clipOutput(given.output) : undefined,
  };
  // In one order and with nothing undefined, so that equal checks are spelled alike on every peer.
  const fields = Object.keys(CheckSchema.entries).map((field) => [field, check[field as keyof Check]]);
  return Object.fromEntries(fields.filter(([, value]) => value !== undefined && value !== false));
}

function parseFields(input: unknown, what: string, spell: Spelling): v.InferOutput<typeof CheckSchema> {
  // Field by field first, since the schema's own errors know only its own names.
  for (const [field, schema] of Object.entries(CheckSchema.entries)) {
    parseInput(schema, Object(input)[field], `${what}, at ${spell(field)}`);
  }
  return parseInput(CheckSchema, input, what);
}

function checkUrl(text: string, field: string): void {
  const url = parseUrl(text);
  if (!url || !/^https?:$/.test(url.protocol)) {
    throw badInput(`a check's ${field} takes a URL such as http://10.0.0.5/health, not ${quote(text)}`);
  }
  if (url.username || url.password) {
    throw badInput(`a check's ${field} cannot hold a password: every reader would see it`);
  }
}

function millisecondsOf(duration: unknown, field: string, longestMs = LONGEST_MS): number | undefined {
  if (duration === undefined) return undefined;
  const ms = parseDuration(duration, `a check's ${field}`);
  if (ms >= SHORTEST_MS && ms <= longestMs) return ms;
  const upTo = longestMs < Infinity ? `to ${formatDuration(longestMs)}` : "up";
  throw badInput(`a check's ${field} must be from ${formatDuration(SHORTEST_MS)} ${upTo}`);
}
