/** Attributes and conditions as they are typed, one to a field, and how each is read. */
import type { AttributeValue } from "../../actors/record.ts";
import { badInput, quote } from "../../src/base/errors.ts";
import type { Attributes } from "../../src/platform/entries/browser.ts";
import { numberIn, parseCondition } from "../../src/registry/model/conditions.ts";

type Attribute = readonly [key: string, value: AttributeValue];

const COMPARISONS = {
  number: { ">=": "is at least", ">": "is over", "<=": "is at most", "<": "is under" },
  text: { ">=": "sorts at or after", ">": "sorts after", "<=": "sorts at or before", "<": "sorts before" },
};

export function filledIn(fields: readonly string[]): string[] {
  return fields.filter((text) => text.trim() !== "");
}

export function spellAttribute([key, value]: Attribute): string {
  return `${key}=${value}`;
}

/** A field that still spells one of the `earlier` attributes keeps it exactly, so the text "8" stays text. */
export function parseAttribute(text: string, earlier: Attributes = {}): Attribute {
  const kept = Object.entries(earlier).find((attribute) => spellAttribute(attribute) === text);
  if (kept) return kept;
  const [, key, value] = /^([^=]+?)\s*=\s*(.*)$/s.exec(text.trim()) ?? [];
  if (!key) throw badInput(`write the attribute ${quote(text.trim())} as KEY=VALUE`);
  // A number or a boolean only if that spells it the same, so `007` stays text.
  const typed = [true, false, Number(value)].find((guess) => String(guess) === value);
  return [key, typeof typed === "number" && !Number.isFinite(typed) ? value : typed ?? value];
}

export function parseAttributes(fields: readonly string[], earlier?: Attributes): Attributes {
  const attributes = filledIn(fields).map((text) => parseAttribute(text, earlier));
  const repeated = attributes.find(([key], at) => attributes.findIndex(([other]) => other === key) < at);
  if (repeated) throw badInput(`the attribute ${quote(repeated[0])} is given twice; keep one`);
  return Object.fromEntries(attributes);
}

export function readingOfAttribute([key, value]: Attribute): string {
  const what = typeof value === "string"
    ? `the text “${value}”`
    : typeof value === "number"
    ? `the number ${value}`
    : value;
  return `“${key}” is ${what}`;
}

export function readingOfCondition(text: string): string {
  const { attribute, operator, value, isPrefix } = parseCondition(text);
  const subject = `“${attribute}”`;
  if (operator === "present") return `${subject} is present`;
  if (isPrefix) return `${subject} ${operator === "=" ? "starts" : "does not start"} with “${value}”`;
  const kind = numberIn(value) === null ? "text" : "number";
  const verb = operator === "=" ? "is" : operator === "!=" ? "is not" : COMPARISONS[kind][operator];
  return `${subject} ${verb} ${kind === "text" ? `the text “${value}”` : value}`;
}
