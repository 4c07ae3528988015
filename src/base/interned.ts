import { dequal } from "dequal/lite";
import QuickLRU from "quick-lru";
import * as v from "valibot";

const IDS_REMEMBERED = 4096;
const VERSIONS_REMEMBERED = 4;
const LONGEST_REMEMBERED = 1024;

/**
 * For entries that arrive again and again, and are never changed in place. One that equals an entry which has passed the
 * schema is read as that very entry. So it is checked once, and the peers of a simulation keep one copy between them.
 */
export function interned<Entry extends { readonly id: string }>(
  schema: v.GenericSchema<unknown, Entry> & { readonly entries: v.ObjectEntries },
): v.GenericSchema<unknown, Entry> {
  const fields = Object.keys(schema.entries) as (keyof Entry)[];
  const passed = new QuickLRU<unknown, Entry[]>({ maxSize: IDS_REMEMBERED });
  const agree = (a: Entry, b: Entry, field: keyof Entry): boolean =>
    a[field] === b[field] || dequal(a[field], b[field]);
  const remember = (entry: Entry): Entry => {
    if (JSON.stringify(entry).length > LONGEST_REMEMBERED) return entry;
    const earlier = passed.get(entry.id) ?? [];
    // Its texts are compared all the time, and that is quickest where they are one and the same.
    for (const field in earlier[0]) if (agree(entry, earlier[0], field)) entry[field] = earlier[0][field];
    passed.set(entry.id, [entry, ...earlier].slice(0, VERSIONS_REMEMBERED));
    return entry;
  };
  let known: Entry | undefined;
  const asKnown = v.pipe(v.unknown(), v.transform(() => known!));
  const asNew = v.pipe(schema, v.transform(remember));
  return v.lazy((input) => {
    known = passed.get((input as Entry | null)?.id)
      ?.find((entry) => fields.every((field) => agree(entry, input as Entry, field)));
    return known ? asKnown : asNew;
  });
}
