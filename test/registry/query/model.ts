/** What queries should give, worked out by brute force and with none of the product's code. */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";

export const fold = (name) => [...name.normalize("NFC")].map((symbol) => symbol.toLowerCase()).join("");

/** UTF-8 sorts as code points do. */
export const order = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b));

const asNumber = (value) =>
  typeof value !== "boolean" && /^[-+.\deE]+$/.test(String(value)) && Number.isFinite(Number(value))
    ? Number(value)
    : null;

/** A condition is `[attribute]` or `[attribute, operator, value]`. */
function meets(attrs = {}, [attribute, operator, value]) {
  if (!Object.hasOwn(attrs, attribute)) return operator === "!=";
  if (!operator) return true;
  const actual = attrs[attribute];
  if (operator === "!=") return !meets(attrs, [attribute, "=", value]);
  if (operator === "=" && value.endsWith("*")) return String(actual).startsWith(value.slice(0, -1));
  const numeric = asNumber(value) !== null;
  if (numeric && asNumber(actual) === null) return false;
  const [a, b] = numeric ? [asNumber(actual), asNumber(value)] : [order(String(actual), value), 0];
  return { "=": a === b, "<": a < b, "<=": a <= b, ">": a > b, ">=": a >= b }[operator];
}

/** Each record has a `name`, an `id` and an `owner`. */
export function select(
  records,
  { name, prefix = "", from = "", to, contains = "", conditions = [], orderBy },
) {
  const [start, first, end, only] = [prefix, from, to, name].map((text) =>
    text === undefined ? text : fold(text)
  );
  return records.map((record) => ({ ...record, key: fold(record.name) })).filter(({ key, attrs }) =>
    key.startsWith(start) && key.includes(fold(contains)) && key === (only ?? key) &&
    conditions.every((condition) => meets(attrs, condition)) &&
    order(first, key) <= 0 && (end === undefined || order(key, end) < 0)
  ).sort((a, b) =>
    byValue(a, b, orderBy) || order(a.key, b.key) || order(a.owner, b.owner) || order(a.id, b.id)
  );
}

/** Numbers, then other values, then none. */
function byValue(a, b, orderBy) {
  if (!orderBy) return 0;
  const [x, y] = [a, b].map(({ attrs }) => attrs[orderBy.replace(/^-/, "")]);
  const kindOf = (value) => value === undefined ? 2 : asNumber(value) === null ? 1 : 0;
  const ascending = kindOf(x) === 0 ? asNumber(x) - asNumber(y) : order(String(x), String(y));
  return kindOf(x) - kindOf(y) || (orderBy.startsWith("-") ? -ascending : ascending);
}

export async function checkCount(count, records, { conditions = [], ...query }, by) {
  const selected = select(records, { ...query, conditions });
  const groups = Object.groupBy(selected.filter(({ attrs }) => by in attrs), ({ attrs }) => attrs[by]);
  assert.deepEqual(await count({ ...query, where: conditions.map((parts) => parts.join("")), by }), {
    count: selected.length,
    complete: true,
    unreachable: 0,
    groups: Object.fromEntries(Object.entries(groups).map(([value, { length }]) => [value, length])),
  });
}

export const lineOf = ({ name, id, owner }) => `${name} ${id} ${owner}`;

/** Follows every page of a query, and compares them with the model. Returns how many records there were. */
export async function checkPages(find, records, { conditions = [], ...query }) {
  const found = [];
  let after;
  do {
    const page = await find({ ...query, where: conditions.map((parts) => parts.join("")), after });
    assert.ok(page.complete && page.verified !== false);
    assert.ok(page.next ? page.records.length === query.limit : page.records.length <= query.limit);
    assert.ok(after === undefined || page.records.length > 0, "a next page is never empty");
    found.push(...page.records);
    after = page.next;
  } while (after);
  assert.deepEqual(found.map(lineOf), select(records, { ...query, conditions }).map(lineOf));
  return found.length;
}
