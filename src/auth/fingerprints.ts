import { toBase64 } from "../base/base64.ts";
import { primitives } from "./primitives.ts";

/** A fingerprint is 128 bits. */
const WORDS = 4;
const FIRST_SLOTS = 2 ** 8;
/** At most half are used: a million texts, in 32 MiB. */
const MOST_SLOTS = 2 ** 21;

/**
 * Remembers which texts have passed a costly check, as fingerprints in an open-addressed table. They are salted, so that
 * nobody can search for two that collide.
 */
export class Fingerprints {
  readonly #salt = toBase64(crypto.getRandomValues(new Uint8Array(16)));
  #table = new Uint32Array(WORDS * FIRST_SLOTS);
  #size = 0;

  /** Runs the check, unless it has passed before for this text. */
  passes(text: string, check: () => boolean): boolean {
    const fingerprint = this.#fingerprintOf(text);
    if (this.#table[this.#placeOf(fingerprint)] !== 0) return true;
    if (!check()) return false;
    this.#add(fingerprint);
    return true;
  }

  #fingerprintOf(text: string): number[] {
    const hex = primitives.hashToHex(this.#salt + text);
    const word = (i: number): number => parseInt(hex.slice(8 * i, 8 * i + 8), 16);
    // A first word of zero marks an empty slot.
    return [word(0) || 1, word(1), word(2), word(3)];
  }

  /** Where it is, or else the empty slot where it belongs. */
  #placeOf(fingerprint: number[] | Uint32Array): number {
    const table = this.#table;
    let at = (fingerprint[1] * WORDS) % table.length;
    while (table[at] !== 0 && !fingerprint.every((word, i) => table[at + i] === word)) {
      at = (at + WORDS) % table.length;
    }
    return at;
  }

  #add(fingerprint: number[] | Uint32Array): void {
    if (2 * WORDS * this.#size >= this.#table.length) this.#makeRoom();
    this.#table.set(fingerprint, this.#placeOf(fingerprint));
    this.#size++;
  }

  /** At its largest it starts afresh, since by then most of what it holds is for records that are gone. */
  #makeRoom(): void {
    const old = this.#table;
    const isLargest = old.length === WORDS * MOST_SLOTS;
    this.#table = new Uint32Array(isLargest ? WORDS * FIRST_SLOTS : 2 * old.length);
    this.#size = 0;
    for (let at = 0; at < old.length && !isLargest; at += WORDS) {
      if (old[at] !== 0) this.#add(old.subarray(at, at + WORDS));
    }
  }
}
