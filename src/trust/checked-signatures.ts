import { sha256 } from "@noble/hashes/sha2.js";
import { concatBytes, randomBytes, utf8ToBytes } from "@noble/hashes/utils.js";
import { isSignedBy } from "./keys.ts";

/** A fingerprint is 128 bits. */
const WORDS = 4;
const FIRST_SLOTS = 2 ** 8;
/** At most half are used: a million signatures, in 32 MiB. */
const MOST_SLOTS = 2 ** 21;

/**
 * Checks each signature once. A peer meets one for every record that was registered by itself, so it remembers them as
 * fingerprints in an open-addressed table. They are salted, so that nobody can search for two that collide.
 */
export class CheckedSignatures {
  /** How many it has had to check. */
  checks = 0;

  readonly #salt = randomBytes(16);
  #table = new Uint32Array(WORDS * FIRST_SLOTS);
  #size = 0;

  readonly isSignedBy: typeof isSignedBy = (publicKey, message, signature) => {
    const fingerprint = this.#fingerprintOf(publicKey, message, signature);
    if (this.#table[this.#placeOf(fingerprint)] !== 0) return true;
    this.checks++;
    if (!isSignedBy(publicKey, message, signature)) return false;
    this.#add(fingerprint);
    return true;
  };

  /** For a signature that this peer has just made. */
  trust(publicKey: string, message: Uint8Array, signature: string): void {
    this.#add(this.#fingerprintOf(publicKey, message, signature));
  }

  #fingerprintOf(publicKey: string, message: Uint8Array, signature: string): Uint32Array {
    const hash = sha256(
      concatBytes(this.#salt, utf8ToBytes(JSON.stringify([publicKey, signature])), message),
    );
    const fingerprint = new Uint32Array(hash.buffer, hash.byteOffset, WORDS);
    // A first word of zero marks an empty slot.
    fingerprint[0] |= 1;
    return fingerprint;
  }

  /** Where it is, or else the empty slot where it belongs. */
  #placeOf(fingerprint: Uint32Array): number {
    const table = this.#table;
    let at = (fingerprint[1] * WORDS) % table.length;
    while (table[at] !== 0 && !fingerprint.every((word, i) => table[at + i] === word)) {
      at = (at + WORDS) % table.length;
    }
    return at;
  }

  #add(fingerprint: Uint32Array): void {
    if (2 * WORDS * this.#size >= this.#table.length) this.#makeRoom();
    const at = this.#placeOf(fingerprint);
    if (this.#table[at] === 0) this.#size++;
    this.#table.set(fingerprint, at);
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
