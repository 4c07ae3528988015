import * as v from "valibot";
import { type Digest, hashText } from "./digest.ts";

class Bearer {
  constructor(entry: object) {
    return entry;
  }
}

/** Gives an entry a private field, which a copy of it does not get. It serves as a WeakMap that is quicker to read. */
class Stamp extends Bearer {
  #hash!: Digest;

  static hashOf<Entry extends object>(
    schema: v.GenericSchema,
    fingerprintOf: (entry: Entry) => string,
    entry: Entry,
  ): Digest | null {
    if (#hash in entry) return entry.#hash;
    return v.is(schema, entry) ? new Stamp(entry).#hash = hashText(fingerprintOf(entry)) : null;
  }
}

/** Null for an entry that is not valid. Entries are never changed in place, so one that passed needs no second check. */
export const checkedHash = Stamp.hashOf;
