/** How a home checks its records against their owners' tables. */
import * as v from "valibot";
import { MemberSchema } from "../../overlay/member.ts";
import { procedure } from "../../transport/calls.ts";
import { messageKind } from "../../transport/messenger.ts";
import { GuestFieldsSchema, OwnerDigestsSchema, RangesSchema } from "../model/schemas.ts";
import { source } from "../table/reconcile.ts";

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

/** Owner to a home of its records that has not asked for digests lately. */
export const REMINDER = messageKind("reminder", v.null());
