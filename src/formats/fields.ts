/** What the columns of a table, or the fields of an object, mean for a record. */
import type { AttributeValue } from "../../actors/record.ts";
import { quote } from "../base/errors.ts";
import type { Draft } from "./collector.ts";
import { joinTags } from "./consul/service.ts";
import { impliedEndpoint } from "./endpoint.ts";
import { problem } from "./problems.ts";
import { isObject, type Value } from "./value.ts";

/** In order of preference. */
const NAME_FIELDS = ["name", "service_name", "servicename", "service-name", "service"];
const DEEPEST_ATTRIBUTE = 8;

/** The fields that are not attributes. */
export const RECORD_FIELDS = ["name", "id", "endpoint", "attrs", "ttl", "linger", "checks"];

/** `Port Number` and ` PORT  NUMBER ` are both `port_number`, which a `where` can spell. */
export function foldHeading(heading: string): string {
  return heading.normalize("NFC").trim().toLowerCase().replace(/\s+/g, "_");
}

/** Which of these folded headings holds the name. `chosen` is the user's `--name-column`. */
export function findNameField(headings: readonly string[], chosen?: string): string | undefined {
  return (chosen === undefined ? NAME_FIELDS : [foldHeading(chosen), foldHeading(chosen.replace(/^#+/, ""))])
    .find((name) => headings.includes(name));
}

/** The name that `--name-column` picks from an object's fields, labels or attributes. */
export function chosenName(fields: Readonly<Record<string, unknown>>, chosen: string): string | undefined {
  const [, value] =
    Object.entries(fields).findLast(([field]) => foldHeading(field) === foldHeading(chosen)) ?? [];
  return typeof value === "object" ? undefined : value?.toString();
}

/** `fields` has folded headings, and null for an empty cell. */
export function draftOf(fields: ReadonlyMap<string, Value>, nameField: string | undefined): Draft {
  const attrs: Record<string, AttributeValue> = Object.create(null);
  const draft: Draft = { attrs };
  for (const [field, value] of fields) {
    if (value === null) continue;
    if (field === nameField) draft.name = spell(value);
    else if (field === "id" || field === "endpoint") draft[field] = spell(value);
    else if (field === "ttl" || field === "linger") draft[field] = value;
    else if (field === "checks" && Array.isArray(value) && value.every(isObject)) draft.checks = value;
    else if (field !== "attrs") addAttribute(attrs, field, value);
    else if (!isObject(value)) throw problem('attrs must be an object such as {"os": "linux"}');
    else for (const [name, inner] of Object.entries(value)) addAttribute(attrs, name, inner);
  }
  return fields.has("endpoint") ? draft : { ...draft, ...impliedEndpoint(fields, nameField) };
}

/** A name such as 404 is text, though JSON and YAML read it as a number. */
function spell(value: Value): Value {
  return typeof value === "object" ? value : String(value);
}

/** Attributes are flat: a list is joined as tags are, and `{a: {b: 1}}` becomes `a.b`. */
function addAttribute(attrs: Record<string, AttributeValue>, name: string, value: Value, depth = 0): void {
  if (value === null) return;
  if (depth > DEEPEST_ATTRIBUTE) throw problem(`the attribute ${quote(name)} is nested too deeply`);
  if (name in attrs) throw problem(`the attribute ${quote(name)} is given twice`);
  if (typeof value !== "object") attrs[name] = value;
  else if (Array.isArray(value) && value.every((item) => typeof item !== "object")) {
    attrs[name] = joinTags(value.map(String));
  } else {
    for (const [part, inner] of Object.entries(value)) {
      addAttribute(attrs, `${name}.${part}`, inner, depth + 1);
    }
  }
}
