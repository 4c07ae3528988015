/** How large the answer to a guest's query may be. */
import { limitExceeded } from "../../base/errors.ts";
import { LIMITS } from "../../base/limits.ts";
import { cursorAfter } from "../../registry/model/cursors.ts";
import { type Answer, checkQuery, heldRecord, type Query } from "../../registry/model/query.ts";
import { GUEST_LIMITS } from "./protocol.ts";

/** Most names have a few records, so many lookups can be served at once. */
const LOOKUP_SIZE = 40;

/** The work that a query may be, in records. It has not been checked yet. */
export function sizeOf({ name, limit, where, contains, orderBy, near, verify }: Query): number {
  if (verify || (name === undefined && (orderBy || near))) return LIMITS.largestPage;
  const page = Math.min(
    typeof limit === "number" && limit > 0 ? limit : LIMITS.defaultPage,
    LIMITS.largestPage,
  );
  if (name !== undefined && page <= LIMITS.defaultPage) return LOOKUP_SIZE;
  // Conditions may pass over many records for each that they find.
  return Math.ceil(Math.max(page, where || contains ? LIMITS.defaultPage : LOOKUP_SIZE));
}

/** Ends a page of large records early, since it travels as one message. */
export function withinPageBytes(answer: Answer, query: Query): Answer {
  const { records } = answer;
  if (records.length <= LIMITS.defaultPage) return answer;
  const encoder = new TextEncoder();
  let bytes = 0;
  const end = records.findIndex((record) =>
    (bytes += encoder.encode(JSON.stringify(record)).length) > GUEST_LIMITS.pageBytes
  );
  if (end < 0) return answer;
  if (query.near) throw limitExceeded('an answer to a guest is limited to 16 MiB; give "near" a limit');
  const next = cursorAfter(heldRecord(records[end - 1]), checkQuery(query).order);
  return { ...answer, records: records.slice(0, end), next };
}
