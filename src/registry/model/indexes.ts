/**
 * An index entry is a second copy of a record, under a key made from one of its attributes. Such keys start with a
 * control character, so no name reaches them. They only narrow a search: conditions are tested again on what is found.
 */
import { keyOf } from "../../../actors/labels.ts";
import type { AttributeValue, HeldRecord, RecordRef } from "../../../actors/record.ts";
import { isEmpty, justAfter, type KeyRange, onlyKey, overlap, withPrefix } from "../../base/ranges.ts";
import { type Condition, numberIn } from "./conditions.ts";

const INDEX_MARK = "\x02";
const SEPARATOR = "\x03";
const TEXT_SYMBOLS_INDEXED = 64;

/** Every name's key lies here, and no index's. */
export const NAMES: KeyRange = { from: " ", to: null };

export function isIndexEntry({ key }: RecordRef): boolean {
  return key.startsWith(INDEX_MARK);
}

export function indexEntriesOf(record: HeldRecord, indexes: readonly string[]): HeldRecord[] {
  return indexes.filter((attribute) => Object.hasOwn(record.attrs, attribute)).map((attribute) => ({
    ...record,
    key: stemOf(attribute) + encodeValue(record.attrs[attribute]),
    id: record.key + SEPARATOR + record.id,
  }));
}

export function recordBehind(entry: HeldRecord): HeldRecord {
  return { ...entry, key: keyOf(entry.name), id: entry.id.slice(entry.id.indexOf(SEPARATOR) + 1) };
}

/** The index that should have fewest entries to look at, and the keys of those entries. */
export function chooseIndex(
  conditions: readonly Condition[],
  indexes: readonly string[],
): { attribute: string; range: KeyRange } | null {
  const usable = conditions.filter(({ attribute, operator }) =>
    operator !== "!=" && indexes.includes(attribute)
  );
  if (usable.length === 0) return null;
  const { attribute } = usable.reduce((a, b) => breadthOf(a) <= breadthOf(b) ? a : b);
  const range = usable.filter((condition) => condition.attribute === attribute).map(keysMeeting).reduce(
    overlap,
  );
  return { attribute, range: isEmpty(range) ? { from: range.from, to: range.from } : range };
}

function breadthOf({ operator, isPrefix }: Condition): number {
  return operator === "=" ? (isPrefix ? 1 : 0) : operator === "present" ? 3 : 2;
}

function keysMeeting({ attribute, operator, value, isPrefix }: Condition): KeyRange {
  const stem = stemOf(attribute);
  // Numbers are filed by size, so the way that they are spelled cannot be looked up.
  if (isPrefix) return withPrefix(/^([-+.\d]|$)/.test(value) ? stem : stem + encodeText(value));
  if (operator === "=") return onlyKey(stem + encodeValue(value));
  if (operator === "present" || numberIn(value) === null) return withPrefix(stem);
  const numbers = withPrefix(`${stem}n`);
  const bound = stem + encodeValue(value);
  return operator.startsWith(">") ? { ...numbers, from: bound } : { ...numbers, to: justAfter(bound) };
}

function stemOf(attribute: string): string {
  return INDEX_MARK + attribute + SEPARATOR;
}

function encodeValue(value: AttributeValue): string {
  const number = numberIn(value);
  return number === null ? encodeText(String(value)) : `n${encodeNumber(number)}`;
}

function encodeText(text: string): string {
  return `s${[...text].slice(0, TEXT_SYMBOLS_INDEXED).join("").replace(/\p{Cc}/gu, " ")}`;
}

/** A double's bits sort as it does once the sign bit is flipped, and a negative one's other bits too. */
function encodeNumber(number: number): string {
  const [bits] = new BigUint64Array(new Float64Array([number]).buffer);
  return (number < 0 ? ~bits & (2n ** 64n - 1n) : bits | 2n ** 63n).toString(16).padStart(16, "0");
}
