/** Queries and answers as users see them, and the checked form that the search runs on. */
import { compareKeys, keyOf } from "../../../actors/labels.ts";
import type { Attributes, HeldRecord, Proof } from "../../../actors/record.ts";
import { fromBase64, toBase64 } from "../../base/base64.ts";
import { type Duration, parseDuration } from "../../base/duration.ts";
import { badInput, limitExceeded, quote } from "../../base/errors.ts";
import { LIMITS } from "../../base/limits.ts";
import { isEmpty, justAfter, type KeyRange, onlyKey, overlap, withPrefix } from "../../base/ranges.ts";
import { type Condition, MAX_CONDITIONS, parseCondition } from "./conditions.ts";
import { NAMES } from "./indexes.ts";
import { checkName, checkText, DEFAULT_LINGER_MS, type RecordExtras, withExtras } from "./registration.ts";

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
  readonly limit?: number;
  /** The last page's `next`. */
  readonly after?: string;
  readonly explain?: boolean;
  /** Check the tree and the owners' word for this range first. */
  readonly verify?: boolean;
  /** `random` enters the tree at a random node and follows only its edges, as in the papers' experiments. */
  readonly entry?: "home" | "random";
}

export interface ServiceRecord extends Readonly<RecordExtras> {
  readonly name: string;
  readonly id: string;
  readonly endpoint: string | null;
  readonly attrs: Attributes;
  readonly owner: string;
  readonly proof?: Proof;
}

export interface Explanation {
  /** The attribute whose index was searched. */
  index: string | null;
  nodes: number;
  /** One for each message sent. `labels` has the first of the nodes visited. */
  steps: { peer: string; nodes: number; labels: string[]; records: number }[];
}

export interface Answer {
  /** In key order. */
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

/** A cursor holds a record's key, owner and id. */
const LONGEST_CURSOR = 2 * LIMITS.recordBytes;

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
  if (after !== undefined) range = overlap(range, { from: readCursor(after), to: null });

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
    critical: critical === true,
    proofs: proofs === true,
    limit: checkLimit(limit),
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
  return checkQuery({ ...selection, limit: undefined, after: undefined });
}

export function publicRecord(record: HeldRecord): ServiceRecord {
  const { name, id, endpoint, attrs, owner } = record;
  return withExtras({ name, id, endpoint, attrs: { ...attrs }, owner }, record);
}

function provenRecord(record: HeldRecord): ServiceRecord {
  return { ...publicRecord(record), ...(record.proof && { proof: { ...record.proof } }) };
}

export function shownBy({ proofs }: CheckedQuery): (record: HeldRecord) => ServiceRecord {
  return proofs ? provenRecord : publicRecord;
}

/** The inverse of `provenRecord`. */
export function heldRecord(
  { linger = DEFAULT_LINGER_MS, ttl, status: _, ...record }: ServiceRecord,
): HeldRecord {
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

/** Opaque to users, and safe in a URL. */
export function cursorAt(bound: string): string {
  return toBase64(new TextEncoder().encode(bound));
}

function readCursor(cursor: string): string {
  if (checkText(cursor, '"after"').length > LONGEST_CURSOR) {
    throw limitExceeded(`"after" is over the limit of ${LONGEST_CURSOR} characters`);
  }
  try {
    const bound = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(fromBase64(cursor));
    if (bound.includes("\0")) return bound;
  } catch {
    // Reported below, like any other text that is no cursor.
  }
  throw badInput(`after must be the "next" of an earlier page, not ${quote(cursor)}`);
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
