import { frozen, keyOf } from "../model/values.ts";

const BYTES_EACH = 200;

/** Gives each distinct value a small integer. */
export class Numbering<T> {
  readonly values: T[] = [];
  /** An estimate. */
  bytes = 0;
  readonly #numbers = new Map<string, number>();

  of(value: T): number {
    const key = keyOf(value);
    if (!this.#numbers.has(key)) {
      this.#numbers.set(key, this.values.push(frozen(value)) - 1);
      this.bytes += BYTES_EACH + 2 * key.length;
    }
    return this.#numbers.get(key)!;
  }
}
