/** Finds the records in a JSON or YAML value: Coppice's own, Consul's services or Prometheus' targets. */
import type { Attributes } from "../../actors/record.ts";
import { quote } from "../base/errors.ts";
import { DEFAULT_TIMEOUT_MS } from "../registry/model/checks.ts";
import { ANSWER_FIELDS, NEAR_FIELDS } from "../registry/model/registration.ts";
import { WEIGHTS, withWeights } from "../registry/model/weights.ts";
import type { Collector } from "./collector.ts";
import { foldField } from "./consul/fields.ts";
import { fieldOf, readAnswer } from "./consul/saved-answers.ts";
import { ConsulServices, IMPORTED_FIELDS } from "./consul/service-files.ts";
import { chosenName, draftOf, findNameField, foldHeading, RECORD_FIELDS } from "./fields.ts";
import { atLine, problemAt } from "./problems.ts";
import { isObject, LINE, type ObjectValue, type Value } from "./value.ts";

type Fields = ReadonlyMap<string, Value>;

const CONSUL_IMPORTED = new Set(IMPORTED_FIELDS);
const CONSUL_MARKS = IMPORTED_FIELDS.filter((field) => !["name", "id", "weights"].includes(field));
const CONSUL_SETTINGS = new Set(
  "taggedaddresses enabletagoverride kind token connect proxy namespace partition socketpath locality"
    .split(" "),
);
const CONSUL_ALONE = ["taggedaddresses", "enabletagoverride"];
const DEEPEST_WRAPPER = 4;

export class Shapes {
  readonly #consul: ConsulServices;

  constructor(readonly records: Collector, readonly nameColumn?: string) {
    this.#consul = new ConsulServices(records, nameColumn);
  }

  /** `isService` says that the value stands where Consul's configuration has its services. */
  add(value: Value, outerLine: number, isService = false, depth = 0): void {
    if (value === null) return;
    if (Array.isArray(value) || depth > DEEPEST_WRAPPER) {
      throw problemAt(outerLine, "expected a name or an object with a name, but found a nested list");
    }
    if (!isObject(value)) return this.records.add(outerLine, { name: String(value) });

    const line = value[LINE] ?? outerLine;
    const answer = isService ? undefined : readAnswer(value);
    if (answer) return this.#consul.add(answer, line);

    const fields = foldFields(value, line);
    const nameField = findNameField([...fields.keys()], this.nameColumn);
    const isNamed = nameField !== undefined && !isNested(fields.get(nameField));
    const isWrapper = !isNamed && !isService && !fields.has("endpoint");
    const wrapped = isNamed || fields.has("endpoint") ? [] : wrappersIn(fields);
    const checks = isWrapper ? checksIn(fields) : [];

    if (!isNamed && fields.has("targets")) this.#addTargets(fields, line);
    else if (wrapped.length > 0 || checks.some((check) => fieldOf(check, "serviceid"))) {
      for (const field of wrapped) {
        for (const item of [fields.get(field)!].flat()) {
          this.add(item, line, isServiceField(field), depth + 1);
        }
      }
      this.#consul.add({ services: [], checks }, line);
    } else if (
      isConsulService(fields, isService) || (this.nameColumn === undefined && hasOnlyConsuls(fields))
    ) {
      // A name and its checks are a record of Coppice's too.
      const isOwn = !isService && Object.keys(value).every((field) => RECORD_FIELDS.includes(field));
      this.#consul.add({ services: [value], checks: [] }, line, isOwn ? DEFAULT_TIMEOUT_MS : undefined);
    } else {
      const draft = atLine(line, () => draftOf(fields, nameField));
      if (this.nameColumn !== undefined) draft.name ??= chosenName(Object(draft.attrs), this.nameColumn);
      this.records.add(line, draft);
    }
  }

  finish(): void {
    this.#consul.finish();
  }

  #addTargets(fields: Fields, line: number): void {
    const labels = fields.get("labels") ?? {};
    if (!isObject(labels) || Object.values(labels).some(isNested)) {
      throw problemAt(line, 'labels must be an object of plain values, such as {"job": "web"}');
    }
    const attrs = Object.fromEntries(
      Object.entries(labels).map(([label, text]) => [label, String(text ?? "")]),
    );
    const label = this.nameColumn ?? "job";
    const name = chosenName(attrs, label);
    for (const target of [fields.get("targets") ?? []].flat()) {
      if (typeof target !== "string" || target === "") {
        throw problemAt(line, 'each target must be text such as "10.0.0.5:9100"');
      }
      if (!name && this.records.fallbackName === undefined) {
        throw problemAt(
          line,
          `these Prometheus targets have no ${quote(label)} label to name them; ` +
            "give --name NAME, or another label with --name-column",
        );
      }
      this.records.add(line, { name, endpoint: target, attrs });
    }
  }
}

function foldFields(object: ObjectValue, line: number): Map<string, Value> {
  const fields = new Map<string, Value>();
  for (const [field, value] of Object.entries(object)) {
    const folded = foldHeading(field);
    if (fields.has(folded)) throw problemAt(line, `the field ${quote(folded)} is given twice`);
    fields.set(folded, value);
  }
  // A looked-up record says which peer it came through, and how it is. Elsewhere those would be attributes.
  if (["attrs", "id", "owner"].every((field) => fields.has(field))) {
    const [weight, warningWeight] = WEIGHTS.map((field) => fields.get(foldHeading(field)));
    const attrs = fields.get("attrs");
    if (isObject(attrs)) {
      fields.set("attrs", atLine(line, () => withWeights(attrs as Attributes, { weight, warningWeight })));
    }
    for (const field of [...ANSWER_FIELDS, ...NEAR_FIELDS, ...WEIGHTS]) fields.delete(foldHeading(field));
  }
  return fields;
}

/** The fields of a nameless object that hold records, as in `{"services": […]}` or `{"records": […]}`. */
function wrappersIn(fields: Fields): string[] {
  const nested = [...fields.keys()].filter((field) => isNested(fields.get(field)));
  const known = nested.filter((field) => isServiceField(field) || field === "records" || field === "names");
  if (known.length > 0) return known;
  const lists = nested.filter((field) => {
    const value = fields.get(field);
    return Array.isArray(value) && value.some(isObject) && !CONSUL_IMPORTED.has(field);
  });
  return lists.length === 1 ? lists : [];
}

/** Consul's configuration may have checks beside its services. */
function checksIn(fields: Fields): ObjectValue[] {
  return [fields.get("check"), fields.get("checks")].flat().filter(isObject);
}

/** It stands where a service does, or has a field that only Consul has. */
function isConsulService(fields: Fields, isExpected: boolean): boolean {
  if (fields.has("endpoint") || fields.has("attrs")) return false;
  const names = [...fields.keys()];
  const fits = names.every(isConsulField) || fields.has("token") || isNested(fields.get("meta")) ||
    isNested(fields.get("checks"));
  return (isExpected && fits) || isNested(fields.get("check")) ||
    names.some((field) => CONSUL_ALONE.includes(foldField(field)));
}

/** Out of context, a service shows by having Consul's fields and no others. */
function hasOnlyConsuls(fields: Fields): boolean {
  return fields.has("name") && CONSUL_MARKS.some((field) => fields.has(field)) &&
    [...fields.keys()].every(isConsulField);
}

function isConsulField(field: string): boolean {
  return CONSUL_IMPORTED.has(field) || CONSUL_SETTINGS.has(foldField(field));
}

function isServiceField(field: string): boolean {
  return field === "service" || field === "services";
}

function isNested(value: Value | undefined): boolean {
  return typeof value === "object" && value !== null;
}
