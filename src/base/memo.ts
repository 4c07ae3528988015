/** Remembers results that are costly to work out. When it is full, the oldest goes. */
export class Memo<Value> {
  readonly #values = new Map<string, Value>();
  /** Kept, since a new iterator would have to pass over every entry that has been deleted. */
  readonly #byAge = this.#values.keys();

  constructor(readonly most: number) {}

  /** Nothing is kept if `compute` throws. */
  get(key: string, compute: () => Value): Value {
    let value = this.#values.get(key);
    if (value !== undefined) return value;
    this.#values.set(key, value = compute());
    if (this.#values.size > this.most) this.#values.delete(this.#byAge.next().value!);
    return value;
  }
}
