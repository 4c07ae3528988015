import { frozen, keyOf } from "../model/values.ts";

/** Gives each distinct value a small integer. */
export class Numbering<T> {
  readonly values: T[] = [];
  readonly #numbers = new Map<string, number>();

  of(value: T): number {
    const key = keyOf(value);
    if (!this.#numbers.has(key)) this.#numbers.set(key, this.values.push(frozen(value)) - 1);
    return this.#numbers.get(key)!;
  }
}
