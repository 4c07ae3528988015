import { keyOf } from "../../../actors/labels.ts";
import {
  type Attributes,
  type Check,
  type HealthStatus,
  type HeldRecord,
  statusOf,
  withResultOf,
} from "../../../actors/record.ts";
import { type Duration, formatDuration, parseDuration } from "../../base/duration.ts";
import { badInput, limitExceeded, quote } from "../../base/errors.ts";
import { LIMITS } from "../../base/limits.ts";
import { type CheckDefinition, checkNumberOfChecks, parseChecks } from "./checks.ts";
import { type Weights, withWeights } from "./weights.ts";

/** What a program asks to have registered. */
export interface Registration extends Weights {
  readonly name: string;
  readonly endpoint?: string | null;
  /** Tells this record from the owner's others of the same name. The endpoint by default, else the name. */
  readonly id?: string;
  readonly attrs?: Attributes;
  /** The record is withdrawn unless it is registered again within this time. */
  readonly ttl?: Duration;
  /** How long the overlay keeps the record once its owner is silent. */
  readonly linger?: Duration;
  /** Run by the record's owner. While one is critical, queries leave the record out. */
  readonly checks?: readonly CheckDefinition[];
}

/** A registration that passed every check, with its defaults filled in. */
export interface CheckedRegistration extends Omit<HeldRecord, "owner" | "ttlMs" | "maintenance"> {
  readonly ttlMs: number | null;
  /** For one that comes with part of its `ttl` used up. */
  readonly ttlLeftMs?: number;
  /** A guest says itself whether its record is in maintenance. Null is that it is not. */
  readonly maintenance?: string | null;
}

/** What an answer says of a record only where it applies. Durations are milliseconds. */
export interface RecordExtras {
  ttl?: number;
  /** If it is not the default. */
  linger?: number;
  /** If it has checks or is in maintenance. */
  status?: HealthStatus;
  checks?: Check[];
  maintenance?: string;
}

export const DEFAULT_LINGER_MS = 10_000;
export const NO_ATTRIBUTES: Attributes = Object.freeze({});

const FIELDS: readonly string[] = [
  "name",
  "endpoint",
  "id",
  "attrs",
  "ttl",
  "linger",
  "checks",
  "weight",
  "warningWeight",
] satisfies (keyof Registration)[];
/** Passed over, so that a record that was looked up can be registered again. */
export const ANSWER_FIELDS = ["owner", "status", "maintenance", "proof"];
/** Likewise, but only beside an `owner`: a program that gives a record a zone must not think that it has one. */
export const NEAR_FIELDS = ["rtt", "zone"];
const CONTROL = /\p{Cc}/u;
const encoder = new TextEncoder();

/** Throws a `CoppiceError` that names the first thing wrong. */
export function checkRegistration(input: unknown): CheckedRegistration {
  if (!isPlainObject(input)) throw badInput('a record must be an object such as {"name": "web"}');
  const unknown = Object.keys(input).find((field) =>
    !FIELDS.includes(field) && !ANSWER_FIELDS.includes(field) && !(input.owner && NEAR_FIELDS.includes(field))
  );
  if (unknown !== undefined) {
    throw badInput(`unknown field ${quote(unknown)}; a record has ${FIELDS.join(", ")}`);
  }

  const name = checkName(input.name);
  const endpoint = checkOptionalText(input.endpoint, "endpoint");
  const id = checkOptionalText(input.id, "id") ?? endpoint ?? name;
  const given = checkAttributes(input.attrs);
  const attrs = withWeights(given, input);
  if (attrs !== given && Object.keys(attrs).length > LIMITS.attributes) {
    throw limitExceeded(`with its weights, ${quote(name)} has over ${LIMITS.attributes} attributes`);
  }
  const checks = parseChecks(input.checks);
  checkSize({ name, id, endpoint, attrs, checks });

  const lingerMs = parseDuration(input.linger ?? DEFAULT_LINGER_MS, "linger");
  if (lingerMs > LIMITS.lingerMs) {
    throw limitExceeded(`linger is over the limit of ${formatDuration(LIMITS.lingerMs)}`);
  }
  const ttlMs = input.ttl === undefined || input.ttl === null ? null : parseDuration(input.ttl, "ttl");
  if (ttlMs === 0) {
    throw badInput("ttl must be longer than zero; leave it out for a record that needs no renewal");
  }
  return { key: keyOf(name), name, id, endpoint, attrs, lingerMs, ttlMs, ...(checks && { checks }) };
}

/** Registering again is also how a record is renewed, so it keeps the health of the `previous` one. */
export function recordOf(
  given: CheckedRegistration,
  owner: string,
  previous: HeldRecord | undefined,
): HeldRecord {
  const { key, id, name, endpoint, attrs, lingerMs, ttlMs, proof, onBehalfOf } = given;
  const record = { key, owner, id, name, endpoint, attrs, lingerMs };
  const maintenance = ("maintenance" in given ? given : previous)?.maintenance ?? undefined;
  const checks = previous?.checks ? carriedOver(record, previous.checks, given.checks) : given.checks;
  if (ttlMs === null && !checks && !proof && !onBehalfOf && maintenance === undefined) return record;
  return {
    ...record,
    ...(ttlMs !== null && { ttlMs }),
    ...(checks && { checks }),
    ...(maintenance !== undefined && { maintenance }),
    ...(proof && { proof }),
    ...(onBehalfOf && { onBehalfOf }),
  };
}

/** Throws unless the record has room for them. */
export function checkRoomFor({ name, id, endpoint, attrs }: HeldRecord, checks: readonly Check[]): void {
  checkNumberOfChecks(checks.length);
  checkSize({ name, id, endpoint, attrs, checks });
}

/** Adds to `shown` those of the record's extras that apply. */
export function withExtras<Shown extends object>(shown: Shown, record: HeldRecord): Shown & RecordExtras {
  const { ttlMs, lingerMs, checks, maintenance } = record;
  const extras: Shown & RecordExtras = shown;
  if (ttlMs !== undefined) extras.ttl = ttlMs;
  if (lingerMs !== DEFAULT_LINGER_MS) extras.linger = lingerMs;
  if (checks || maintenance !== undefined) extras.status = statusOf(record);
  if (checks) extras.checks = structuredClone([...checks]);
  if (maintenance !== undefined) extras.maintenance = maintenance;
  return extras;
}

export function checkName(name: unknown): string {
  if (name === undefined || name === "") throw badInput("a name is required, and cannot be empty");
  const text = checkText(name, "name");
  if (exceedsBytes(text, LIMITS.nameBytes)) {
    throw limitExceeded(`the name ${quote(text)} is over the limit of ${LIMITS.nameBytes} bytes`);
  }
  return text;
}

/** Text that can stand in a key or beside one: whole code points, and no control characters. */
export function checkText(text: unknown, what: string): string {
  if (typeof text !== "string") throw badInput(`the ${what} must be text`);
  if (CONTROL.test(text)) throw badInput(`the ${what} ${quote(text)} contains a control character`);
  return checkWellFormed(text, what);
}

function carriedOver(
  record: HeldRecord,
  earlier: readonly Check[],
  given: readonly Check[] = [],
): Check[] | undefined {
  const kept = earlier.filter((check) => check.standalone && !given.some(({ id }) => id === check.id));
  const checks = [
    ...given.map((check) => withResultOf(earlier.find(({ id }) => id === check.id), check)),
    ...kept,
  ];
  if (kept.length > 0) checkRoomFor(record, checks);
  return checks.length > 0 ? checks : undefined;
}

function checkSize(record: Pick<HeldRecord, "name" | "id" | "endpoint" | "attrs" | "checks">): void {
  // What is sealed counts for no more than it did before, so that a record that was looked up can be registered again.
  const checks = record.checks?.map((check) => ({
    ...check,
    sealed: check.sealed?.slice(check.sealed.length / 4 + 32),
  }));
  if (!exceedsBytes(JSON.stringify({ ...record, checks }), LIMITS.recordBytes)) return;
  throw limitExceeded(
    `the record ${quote(record.name)} is over the limit of ${LIMITS.recordBytes / 1024} KiB`,
  );
}

function checkOptionalText(text: unknown, what: string): string | null {
  return text === undefined || text === null || text === "" ? null : checkText(text, what);
}

function checkAttributes(attrs: unknown): Attributes {
  if (attrs === undefined || attrs === null) return NO_ATTRIBUTES;
  if (!isPlainObject(attrs)) throw badInput('attrs must be an object such as {"os": "linux"}');
  const entries = Object.entries(attrs);
  if (entries.length > LIMITS.attributes) {
    throw limitExceeded(`${entries.length} attributes are over the limit of ${LIMITS.attributes}`);
  }
  const checked: Record<string, Attributes[string]> = {};
  for (const [name, value] of entries) {
    // msgpackr renames `__proto__` as it decodes, so such a record would differ from peer to peer.
    if (name === "" || name === "__proto__") throw badInput(`an attribute cannot be named ${quote(name)}`);
    checked[checkText(name, "attribute name")] = checkValue(value, name);
  }
  return entries.length === 0 ? NO_ATTRIBUTES : checked;
}

function checkValue(value: unknown, name: string): Attributes[string] {
  if (typeof value === "string") return checkWellFormed(value, "attribute value");
  if (typeof value === "boolean") return value;
  // Adding zero turns -0, which does not survive the wire, into 0.
  if (typeof value === "number" && Number.isFinite(value)) return value + 0;
  throw badInput(`the attribute ${quote(name)} must be text, a finite number or a boolean`);
}

function checkWellFormed(text: string, what: string): string {
  if (!text.isWellFormed()) throw badInput(`the ${what} ${quote(text)} contains half of a surrogate pair`);
  return text;
}

function exceedsBytes(text: string, limit: number): boolean {
  return text.length * 3 > limit && encoder.encode(text).length > limit;
}

function isPlainObject(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === "[object Object]";
}
