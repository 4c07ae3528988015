/** What owners and hosts say to each other. */
import * as v from "valibot";
import type { HeldRecord } from "../../../actors/record.ts";
import { CoppiceError } from "../../base/errors.ts";
import { LIMITS } from "../../base/limits.ts";
import { MemberSchema } from "../../overlay/member.ts";
import { procedure } from "../../transport/calls.ts";
import { messageKind } from "../../transport/messenger.ts";
import { GuestFieldsSchema } from "./attached-guests.ts";
import { isIndexEntry } from "../model/indexes.ts";
import { source } from "../table/reconcile.ts";
import { ChangeSchema, OwnerDigestsSchema, RangesSchema } from "../model/schemas.ts";
import type { SortedRecords } from "../table/sorted-records.ts";

/** Owner to home. Answered once the nodes and the live copies have the change. */
export const WRITE = procedure(
  "write",
  v.object({ ...ChangeSchema.entries, ...GuestFieldsSchema.entries }),
  v.null(),
);

/**
 * Home to owner, once a period. `granted` is the part of the ranges that is the asker's in the owner's view too, and
 * the digests are of that part: the member's own, and those of its guests that have records there or are among `guests`.
 */
export const DIGESTS = procedure(
  "digests",
  v.object({ me: MemberSchema, ranges: RangesSchema, guests: v.array(v.string()) }),
  v.object({ granted: RangesSchema, digests: OwnerDigestsSchema, ...GuestFieldsSchema.entries }),
);

export const OWNED_RECORDS = source("owned");

/** Owner to a home of its records that has not asked for digests lately, and so may have lost them all. */
export const REMINDER = messageKind("reminder", v.null());

/** Throws if these would take an owner past its limit. The owner checks, and so does each host. */
export function checkRoom(held: SortedRecords, puts: readonly HeldRecord[]): void {
  const room = LIMITS.recordsPerOwner - held.size;
  if (puts.length <= room || puts.filter((put) => !isIndexEntry(put) && !held.get(put)).length <= room) {
    return;
  }
  throw new CoppiceError(
    "limit_exceeded",
    `an owner is limited to ${LIMITS.recordsPerOwner} records; register the rest through another peer`,
  );
}
