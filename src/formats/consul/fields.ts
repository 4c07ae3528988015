import { badInput } from "../../base/errors.ts";

/** Consul takes `EnableTagOverride` and `enable_tag_override` alike. */
export function foldField(field: string): string {
  return field.toLowerCase().replaceAll("_", "");
}

/** One of Consul's objects, by its folded fields. It remembers how they were written, for errors. */
export class ConsulFields {
  readonly #fields: ReadonlyMap<string, readonly [written: string, value: unknown]>;

  /** `what` names the object in an error. */
  constructor(object: unknown, what: string) {
    this.#fields = new Map(entriesOf(object, what).map((entry) => [foldField(entry[0]), entry]));
  }

  get(field: string): unknown {
    return this.#fields.get(field)?.[1];
  }

  written(field: string): string {
    return this.#fields.get(foldField(field))?.[0] ?? field;
  }

  text(field: string): string {
    return textOf(this.get(field), this.written(field));
  }

  entries(field: string): [string, unknown][] {
    return entriesOf(this.get(field) ?? {}, this.written(field));
  }
}

export function entriesOf(value: unknown, what: string): [string, unknown][] {
  if (typeof value === "object" && value !== null && !Array.isArray(value)) return Object.entries(value);
  throw badInput(`${what} must be an object`);
}

export function textOf(value: unknown, what: string): string {
  if (typeof value !== "object" || value === null) return String(value ?? "");
  throw badInput(`${what} cannot be a list or an object`);
}
