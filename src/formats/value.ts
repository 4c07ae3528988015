/** What JSON and YAML are both read into. */

/** Where an object begins in its file. A symbol, so that it is not among the object's entries. */
export const LINE = Symbol("line");

export type Value = string | number | boolean | null | Value[] | ObjectValue;

export interface ObjectValue {
  [field: string]: Value;
  [LINE]?: number;
}

export function isObject(value: Value | undefined): value is ObjectValue {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** A number only if it would be written back the same: `007`, `1.10` and 20-digit ids stay text. */
export function numberOrSpelling(spelling: string): number | string {
  const number = Number(spelling);
  return Number.isFinite(number) && String(number) === spelling ? number : spelling;
}
