import { dequal } from "dequal/lite";
import QuickLRU from "quick-lru";
import * as v from "valibot";

const REMEMBERED = 8192;

/**
 * For entries that arrive again and again, and are never changed in place. One that equals an entry which has passed the
 * schema is read as that very entry. So it is checked once, and the peers of a simulation keep one copy between them.
 */
export function interned<Entry>(
  schema: v.GenericSchema<unknown, Entry>,
  keyOf: (entry: Partial<Entry>) => string,
): v.GenericSchema<unknown, Entry> {
  const passed = new QuickLRU<string, Entry>({ maxSize: REMEMBERED });
  let known: Entry | undefined;
  const asKnown = v.pipe(v.unknown(), v.transform(() => known!));
  const asNew = v.pipe(schema, v.transform((entry) => (passed.set(keyOf(entry), entry), entry)));
  return v.lazy((input) => {
    known = passed.get(keyOf(input ?? {}));
    return known && dequal(known, input) ? asKnown : asNew;
  });
}
