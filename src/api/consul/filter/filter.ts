/** What Consul's filter expressions mean. */
import type { Context } from "hono";
import { quote } from "../../../base/errors.ts";
import { badFilter, type Expression, type Match, parseFilter } from "./parse.ts";
import { Patterns } from "./patterns.ts";
import type { Selectors } from "./selectors.ts";

/** Keeps the items that the filter holds for. `shown` gives what the filter sees of one. */
export type Select = <Item>(items: readonly Item[], shown?: (item: Item) => unknown) => Item[];

type Test = (value: unknown) => boolean;

/** Throws a 400 if it is unsound, before anything is read. */
export async function filterIn({ req }: Context, selectors: Selectors): Promise<Select> {
  const text = req.query("filter")?.trim();
  return text ? await compileFilter(text, selectors) : (items) => [...items];
}

export async function compileFilter(text: string, selectors: Selectors): Promise<Select> {
  const expression = parseFilter(text);
  // JavaScript's own patterns can take exponential time, and have another syntax than Go's.
  const patterns = new Patterns((await import("re2js")).RE2JS);
  const holds = testOf(expression, selectors, patterns);
  return (items, shown = (item) => item) => {
    patterns.startAnswer();
    return items.filter((item) => {
      patterns.startEntry();
      return holds(shown(item));
    });
  };
}

function testOf(expression: Expression, selectors: Selectors, patterns: Patterns): Test {
  switch (expression.kind) {
    case "not": {
      const holds = testOf(expression.operand, selectors, patterns);
      return (entry) => !holds(entry);
    }
    case "and":
    case "or": {
      const tests = expression.operands.map((operand) => testOf(operand, selectors, patterns));
      return (entry) => tests[expression.kind === "and" ? "every" : "some"]((holds) => holds(entry));
    }
    default:
      return testAlong(expression.selector, selectors, expression, patterns);
  }
}

/** Follows what is left of the selector. */
function testAlong(path: readonly string[], selectors: Selectors, match: Match, patterns: Patterns): Test {
  if (path.length === 0) {
    const holds = comparisonOf(selectors, match, patterns);
    return (value) => holds(value) !== match.isNegated;
  }
  const [name, ...rest] = path;
  if (typeof selectors === "object" && "list" in selectors && selectors.list !== "text") {
    // Even `!=` asks only for some item: `Checks.Status != passing` finds those that have a bad check.
    const holds = testAlong(path, selectors.list, match, patterns);
    return (items) => (items as unknown[]).some(holds);
  }
  if (typeof selectors === "object" && "map" in selectors) {
    const holds = testAlong(rest, selectors.map, match, patterns);
    const ifAbsent = (match.kind === "empty") !== match.isNegated;
    return (map) => Object.hasOwn(Object(map), name) ? holds(Object(map)[name]) : ifAbsent;
  }
  if (typeof selectors === "object" && "fields" in selectors && Object.hasOwn(selectors.fields, name)) {
    const holds = testAlong(rest, selectors.fields[name], match, patterns);
    return (object) => holds(Object(object)[name]);
  }
  throw badFilter(`this route has no selector ${quote(match.selector.join("."))}`);
}

/** A field that is absent has its type's zero, as in Go. */
function comparisonOf(selectors: Selectors, { kind, selector, value }: Match, patterns: Patterns): Test {
  const name = quote(selector.join("."));
  if (selectors === "text") {
    const holds = kind === "matches"
      ? patterns.testOf(value)
      : kind === "contains"
      ? (text: string) => text.includes(value)
      : (text: string) => text === value;
    return (text) => holds(String(text ?? ""));
  }
  if (selectors === "number" && kind === "equals") {
    if (!/^-?\d+$/.test(value)) throw badFilter(`${name} is a whole number, unlike ${quote(value)}`);
    return (number) => (number ?? 0) === Number(value);
  }
  if (selectors === "boolean" && kind === "equals") {
    if (!/^(true|false|t|f|1|0)$/i.test(value)) {
      throw badFilter(`${name} is true or false, unlike ${quote(value)}`);
    }
    return (flag) => (flag ?? false) === /^[t1]/i.test(value);
  }
  if (typeof selectors === "object" && !("fields" in selectors)) {
    // A list is searched by its items, and a map by its keys.
    const members = (given: unknown): unknown[] => Array.isArray(given) ? given : Object.keys(given ?? {});
    if (kind === "empty") return (given) => members(given).length === 0;
    if (kind === "contains") return (given) => members(given).includes(value);
  }
  throw badFilter(`${name} cannot be tested with ${kind === "equals" ? "== or !=" : quote(kind)}`);
}
