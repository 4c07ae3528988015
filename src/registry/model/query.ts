/** Queries and answers as users see them, and the checked form that the search runs on. */
import { compareKeys, keyOf } from "../../../actors/labels.ts";
import type { Attributes, HeldRecord, Proof } from "../../../actors/record.ts";
import { type Duration, parseDuration } from "../../base/duration.ts";
import { badInput, limitExceeded, mustBe } from "../../base/errors.ts";
import { LIMITS } from "../../base/limits.ts";
import { isEmpty, justAfter, type KeyRange, onlyKey, overlap, withPrefix } from "../../base/ranges.ts";
import { type Condition, holds, MAX_CONDITIONS, parseCondition } from "./conditions.ts";
import { boundIn, type Order, rankIn } from "./cursors.ts";
import { NAMES } from "./indexes.ts";
import { checkName, checkText, DEFAULT_LINGER_MS, type RecordExtras, withExtras } from "./registration.ts";
import { liftWeights, WEIGHTS, type Weights } from "./weights.ts";

/** Which records are meant. All that is given must hold; nothing means every record. */
export interface Selection {
  readonly name?: string;
  readonly prefix?: string;
  /** Inclusive. */
  readonly from?: string;
  /** Exclusive. */
  readonly to?: string;
  /** Such as `os=linux`, `cores>=8`, `region=eu-*` or `gpu`. */
  readonly where?: readonly string[];
  /** Also the records whose health is critical. */
  readonly critical?: boolean;
  /** In a keyed overlay, also give each record's `proof`. It has been checked either way. */
  readonly proofs?: boolean;
}

/** Whether a read may be answered from a view: the peer's own copy of a name or a prefix that it reads often. */
export interface Freshness {
  /** A view that was vouched for within this time may answer, though it may lack the latest writes. */
  readonly stale?: Duration;
  /** `false` always asks the home. */
  readonly view?: boolean;
}

export interface Query extends Selection, Freshness {
  /** Names whose key contains this text. */
  readonly contains?: string;
  /** An attribute, such as `vram`, or `-vram` for the greatest first. Records without it come last. */
  readonly orderBy?: string;
  /** The nearest owner first. Each record then has `rtt` and `zone`. */
  readonly near?: boolean;
  readonly limit?: number;
  /** The last page's `next`. */
  readonly after?: string;
  readonly explain?: boolean;
  /** Check the tree and the owners' word for this range first. */
  readonly verify?: boolean;
  /** `random` enters the tree at a random node and follows only its edges, as in the papers' experiments. */
  readonly entry?: "home" | "random";
}

export interface CountQuery extends Selection, Freshness, Pick<Query, "contains"> {
  /** An attribute. The records that have it are also counted by its value. */
  readonly by?: string;
}

export interface Counted extends Pick<Answer, "complete" | "unreachable" | "doubts" | "age"> {
  count: number;
  groups?: Record<string, number>;
}

export interface ServiceRecord extends Readonly<RecordExtras>, Weights {
  readonly name: string;
  readonly id: string;
  readonly endpoint: string | null;
  readonly attrs: Attributes;
  readonly owner: string;
  readonly proof?: Proof;
  /** With `near`: the round-trip time to its owner in ms, and its owner's zone. Null while that is not known. */
  readonly rtt?: number | null;
  readonly zone?: string | null;
}

export interface Explanation {
  /** The attribute whose index was searched. */
  index: string | null;
  nodes: number;
  /** One for each message sent. `labels` has the first of the nodes visited. */
  steps: { peer: string; nodes: number; labels: string[]; records: number }[];
}

export interface Answer {
  /** In key order, unless the query asked for another. */
  records: ServiceRecord[];
  /** No record of an owner in reach is missing, up to `next`. */
  complete: boolean;
  /** How many members were lately lost without a goodbye. Their records may be missing from a complete answer. */
  unreachable: number;
  /** If not complete: the keys that nobody could vouch for. */
  doubts?: KeyRange[];
  next?: string;
  /** If a view answered a `stale` read: it holds every write that was acknowledged this many ms ago. */
  age?: number;
  verified?: boolean;
  explain?: Explanation;
}

export interface CheckedQuery {
  /** Set if it asks for one name, and its other bounds do not rule that name out. */
  readonly key: string | null;
  /** Bounds on records' identities, so that a page can start within one name. */
  readonly range: KeyRange;
  readonly where: readonly string[];
  readonly conditions: readonly Condition[];
  /** Folded like a key. Empty if any name will do. */
  readonly contains: string;
  readonly order: Order | null;
  readonly near: boolean;
  readonly critical: boolean;
  readonly proofs: boolean;
  readonly limit: number;
  readonly explain: boolean;
  readonly verify: boolean;
  readonly entry: "home" | "random";
  /** Only the first record of each key is wanted. */
  readonly distinct: boolean;
  /** The keys of its name or prefix, if a view of them may answer. */
  readonly viewRange: KeyRange | null;
  readonly staleMs: number | null;
}

export function checkQuery(query: Query): CheckedQuery {
  const { name, prefix, from, to, where = [], critical, proofs, limit, after, explain, verify, entry } =
    query;
  const key = name === undefined ? null : keyOf(checkName(name));
  let range = key === null ? NAMES : onlyKey(key);
  if (prefix !== undefined) range = overlap(range, withPrefix(boundOf(prefix, "prefix")));
  const isPlainRange = (name ?? prefix) === undefined && (from ?? to) !== undefined;
  // The last three are there to exercise the tree.
  const skipsViews = query.view === false || isPlainRange || explain || verify || entry === "random";
  const viewRange = range;
  if (from !== undefined) range = overlap(range, { from: boundOf(from, "start of the range"), to: null });
  if (to !== undefined) range = overlap(range, { from: "", to: boundOf(to, "end of the range") });
  const order = orderOf(query);
  if (after !== undefined && !order) range = overlap(range, { from: boundIn(after), to: null });

  if (!Array.isArray(where)) {
    throw badInput('where must be a list, such as ["os=linux"]');
  }
  if (where.length > MAX_CONDITIONS) {
    throw limitExceeded(`${where.length} conditions are over the limit of ${MAX_CONDITIONS}`);
  }
  const conditions = where.map(parseCondition);
  return {
    key: isEmpty(range) ? null : key,
    range,
    where,
    conditions,
    contains: query.contains === undefined ? "" : boundOf(query.contains, '"contains"'),
    order,
    near: query.near === true,
    critical: critical === true,
    proofs: proofs === true,
    limit: checkLimit(limit === undefined && query.near ? LIMITS.largestPage : limit),
    explain: explain === true,
    verify: verify === true,
    entry: entry === "random" ? "random" : "home",
    distinct: false,
    viewRange: skipsViews || isEmpty(range) ? null : viewRange,
    staleMs: query.stale === undefined ? null : parseDuration(query.stale, "stale"),
  };
}

/** A watch has no pages. */
export function checkSelection(selection: Selection): CheckedQuery {
  const checked = checkQuery({ ...selection, limit: undefined, after: undefined });
  if (isPlain(checked)) return checked;
  throw badInput('a watch or a pool takes no "contains", "orderBy" or "near"');
}

/** Gives the attribute to count by, too. */
export function checkCount({ by, ...query }: CountQuery): [CheckedQuery, string | null] {
  const paging = { limit: undefined, after: undefined, orderBy: undefined, near: undefined };
  return [checkQuery({ ...query, ...paging }), by === undefined ? null : checkAttributeName(by, '"by"')];
}

/** It asks for nothing that a released peer would pass over. */
export function isPlain({ contains, order, near }: CheckedQuery): boolean {
  return !contains && !order && !near;
}

export function matches(
  { contains, conditions }: Pick<CheckedQuery, "contains" | "conditions">,
  { key, attrs }: HeldRecord,
): boolean {
  return key.includes(contains) && conditions.every((condition) => holds(condition, attrs));
}

export function publicRecord(record: HeldRecord): ServiceRecord {
  const { name, id, endpoint, attrs, owner } = record;
  return withExtras(liftWeights({ name, id, endpoint, attrs: { ...attrs }, owner }), record);
}

/** With its attributes as they were signed. */
function provenRecord(record: HeldRecord): ServiceRecord {
  return {
    ...publicRecord(record),
    attrs: { ...record.attrs },
    ...(record.proof && { proof: { ...record.proof } }),
  };
}

export function shownBy({ proofs }: CheckedQuery): (record: HeldRecord) => ServiceRecord {
  return proofs ? provenRecord : publicRecord;
}

/** The inverse of `provenRecord`. */
export function heldRecord({ linger = DEFAULT_LINGER_MS, ttl, ...record }: ServiceRecord): HeldRecord {
  for (const derived of ["status", "rtt", "zone", ...WEIGHTS]) Reflect.deleteProperty(record, derived);
  return { ...record, key: keyOf(record.name), lingerMs: linger, ...(ttl !== undefined && { ttlMs: ttl }) };
}

export function inOrder(records: HeldRecord[]): HeldRecord[] {
  return records.sort((a, b) =>
    compareKeys(a.key, b.key) || compareKeys(a.owner, b.owner) || compareKeys(a.id, b.id)
  );
}

/** The keys whose records a range of identities can hold. */
export function keysOf({ from, to }: KeyRange): KeyRange {
  return { from: from.split("\0", 1)[0], to: to?.includes("\0") ? justAfter(to.split("\0", 1)[0]) : to };
}

function orderOf({ orderBy, near, after }: Query): Order | null {
  if (near === true && (orderBy ?? after) !== undefined) {
    throw badInput('"near" gives one page in an order of its own, so it takes no "orderBy" and no "after"');
  }
  if (orderBy === undefined) return null;
  const descending = checkText(orderBy, '"orderBy"').startsWith("-");
  const attribute = checkAttributeName(orderBy.slice(Number(descending)), '"orderBy"');
  return { attribute, descending, after: after === undefined ? null : rankIn(after) };
}

function checkAttributeName(text: string, what: string): string {
  if (checkText(text, what).trim() !== "" && text.length <= LIMITS.recordBytes) return text.trim();
  throw mustBe(what, "the name of an attribute", text);
}

function boundOf(text: string, what: string): string {
  if (checkText(text, what).length > LIMITS.nameBytes) {
    throw limitExceeded(`the ${what} is over the limit of ${LIMITS.nameBytes} bytes`);
  }
  return keyOf(text);
}

function checkLimit(limit: number = LIMITS.defaultPage): number {
  if (!Number.isInteger(limit) || limit < 1) {
    throw badInput(`limit must be a whole number from 1 to ${LIMITS.largestPage}`);
  }
  if (limit > LIMITS.largestPage) {
    throw limitExceeded(`a page is limited to ${LIMITS.largestPage} records; follow "next" for more`);
  }
  return limit;
}
