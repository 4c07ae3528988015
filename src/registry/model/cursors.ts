/** The `next` of one page and the `after` of the following one: opaque to users, and safe in a URL. */
import { type AttributeValue, type HeldRecord, identityOf } from "../../../actors/record.ts";
import { badInput, limitExceeded, quote } from "../../base/errors.ts";
import { LIMITS } from "../../base/limits.ts";
import { checkText } from "./registration.ts";

/** A record's place in an order: its value of the attribute, if it has one, and its identity. */
export type Rank = readonly [value: AttributeValue | null, identity: string];

export interface Order {
  readonly attribute: string;
  readonly descending: boolean;
  /** The last record of the previous page. */
  readonly after: Rank | null;
}

/** A cursor holds a record's key, owner and id, and perhaps one of its values. */
const LONGEST_CURSOR = 2 * LIMITS.recordBytes;

export function rankOf(record: HeldRecord, { attribute }: Order): Rank {
  return [Object.hasOwn(record.attrs, attribute) ? record.attrs[attribute] : null, identityOf(record)];
}

/** `bound` is on records' identities. By `btoa`, since a page without a token has no other use for a base64 library. */
export function cursorAt(bound: string): string {
  return btoa(String.fromCharCode(...new TextEncoder().encode(bound)))
    .replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

export function cursorAfter(record: HeldRecord, order: Order | null): string {
  return cursorAt(order ? JSON.stringify(rankOf(record, order)) : `${identityOf(record)}\0`);
}

export function boundIn(cursor: string): string {
  return readCursor(cursor, (bound) => bound.includes("\0") && bound);
}

export function rankIn(cursor: string): Rank {
  return readCursor(cursor, (text) => {
    const [value, identity] = JSON.parse(text);
    return Object(value) !== value && typeof identity === "string" && [value, identity];
  });
}

function readCursor<Read>(cursor: string, read: (text: string) => Read | false): Read {
  if (checkText(cursor, '"after"').length > LONGEST_CURSOR) {
    throw limitExceeded(`"after" is over the limit of ${LONGEST_CURSOR} characters`);
  }
  try {
    const bytes = Uint8Array.from(
      atob(cursor.replaceAll("-", "+").replaceAll("_", "/")),
      (c) => c.charCodeAt(0),
    );
    const text = new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes);
    const result = cursorAt(text) === cursor && read(text);
    if (result) return result;
  } catch {
    // Reported below, like any other text that is no cursor.
  }
  throw badInput(`after must be the "next" of an earlier page, not ${quote(cursor)}`);
}
