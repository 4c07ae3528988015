import QuickLRU from "quick-lru";

/** Remembers results that are costly to work out: the `recent` that were used last, and at most as many again. */
export class Memo<Value> {
  readonly #values: QuickLRU<string, Value>;

  constructor(recent: number) {
    this.#values = new QuickLRU({ maxSize: recent });
  }

  /** Nothing is kept if `compute` throws. */
  get(key: string, compute: () => Value): Value {
    let value = this.#values.get(key);
    if (value === undefined) this.#values.set(key, value = compute());
    return value;
  }
}
