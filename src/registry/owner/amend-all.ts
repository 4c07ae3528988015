import type { HeldRecord, RecordRef } from "../../../actors/record.ts";
import type { Owner } from "./owner.ts";

/** Each step has a deadline of its own, and lets the peer answer others. */
const RECORDS_PER_STEP = 2_000;

/** Amends any number of one owner's records. A step that fails stops no other, and its error comes at the end. */
export async function amendAll(
  owner: Owner,
  refs: readonly RecordRef[],
  change: (record: HeldRecord) => HeldRecord,
  options?: { readonly isFact?: boolean },
): Promise<void> {
  const errors: unknown[] = [];
  for (let at = 0; at < refs.length; at += RECORDS_PER_STEP) {
    await owner.amend(refs.slice(at, at + RECORDS_PER_STEP), change, options).catch((error) =>
      errors.push(error)
    );
  }
  if (errors.length > 0) throw errors[0];
}
