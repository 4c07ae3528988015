/** A growing list of 32-bit numbers, at four bytes each. */
export class IntList {
  /** Longer than the list, and replaced as it grows. */
  items = new Uint32Array(1024);
  length = 0;

  push(value: number): void {
    if (this.length === this.items.length) {
      const grown = new Uint32Array(this.length + (this.length >>> 1));
      grown.set(this.items);
      this.items = grown;
    }
    this.items[this.length++] = value;
  }

  get bytes(): number {
    return this.items.byteLength;
  }
}
