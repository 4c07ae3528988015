/** Variables, messages and histories are plain data, as in JSON, and are compared by value. */

/** Equal for equal values, in whatever order their fields were written. */
export function keyOf(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value !== "object" || value === null) return String(value);
  if (Array.isArray(value)) return `[${value.map(keyOf).join()}]`;
  const fields = value as Record<string, unknown>;
  return `{${Object.keys(fields).sort().map((name) => `${name}:${keyOf(fields[name])}`).join()}}`;
}

export function isSame(a: unknown, b: unknown): boolean {
  return a === b || (typeof a === "object" && keyOf(a) === keyOf(b));
}

/** Steps are remembered, so a rule that wrote to what it reads would falsify them. This makes it throw. */
export function frozen<T>(value: T): T {
  if (typeof value !== "object" || value === null || Object.isFrozen(value)) return value;
  for (const part of Object.values(value)) frozen(part);
  return Object.freeze(value);
}

export function isPlain(value: unknown): boolean {
  if (value === null || ["string", "boolean"].includes(typeof value)) return true;
  if (typeof value !== "object") return Number.isFinite(value);
  return (Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype) &&
    Object.values(value).every(isPlain);
}
