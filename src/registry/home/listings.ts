import type { PeerId } from "../../../actors/address.ts";
import { compareKeys } from "../../../actors/labels.ts";
import { type HeldRecord, identityOf, sameContent, sameIdentity } from "../../../actors/record.ts";
import { contains, firstIndex, type KeyRange } from "../../base/ranges.ts";
import type { MemberTable } from "../../overlay/member-table.ts";
import { recordBehind } from "../model/indexes.ts";
import type { HomeRecords } from "./home-records.ts";

const MOST_LISTINGS = 4;
/** However often it is used, so that a corrupt one does not last. */
const LIFE_PERIODS = 6;

/** What one search of an index found here, in the order of the pages. */
export interface Listing {
  readonly index: KeyRange;
  /** The bound on identities at which it starts. */
  readonly from: string;
  readonly records: HeldRecord[];
  /** The peers to which the index's edges led. */
  readonly onward: PeerId[];
  readonly isWanted: (record: HeldRecord) => boolean;
  periodsOld: number;
}

/**
 * An index is in the order of its values, and pages are in the order of names, so all of it has to be read before the
 * first page can be cut. The rest is kept for the later pages, and follows the writes.
 */
export class Listings {
  /** By what was asked. Open to the chaos actor. */
  readonly entries = new Map<string, Listing>();

  constructor(members: MemberTable, hosted: HomeRecords) {
    hosted.changed.on((before, after) => this.entries.forEach((listing) => update(listing, before, after)));
    hosted.disturbed.on(({ key }) => this.#dropIf(({ index }) => contains(index, key)));
    members.ringChanged.on(() => this.entries.clear());
  }

  keep(question: string, listing: Omit<Listing, "periodsOld">): void {
    this.entries.set(question, { ...listing, periodsOld: 0 });
    if (this.entries.size > MOST_LISTINGS) this.entries.delete(this.entries.keys().next().value!);
  }

  /** Up to `count` records from that bound on. Null if no listing reaches back to it. */
  read(question: string, from: string, count: number): { matches: HeldRecord[]; onward: PeerId[] } | null {
    const listing = this.entries.get(question);
    if (!listing || compareKeys(from, listing.from) < 0) return null;
    const first = indexOf(listing, from);
    return { matches: listing.records.slice(first, first + count), onward: listing.onward };
  }

  /** Once a period. */
  review(): void {
    this.#dropIf((listing) => !(Math.abs(++listing.periodsOld) < LIFE_PERIODS));
  }

  #dropIf(isSpoiled: (listing: Listing) => boolean): void {
    for (const [question, listing] of this.entries) if (isSpoiled(listing)) this.entries.delete(question);
  }
}

/** While a record's value changes, it has an entry under each, and so stands in the listing twice. */
function update(listing: Listing, before: HeldRecord | undefined, after: HeldRecord | undefined): void {
  const entry = after ?? before!;
  if (!contains(listing.index, entry.key)) return;
  const { records, isWanted } = listing;
  const record = recordBehind(entry);
  const first = indexOf(listing, identityOf(record));
  for (let at = first; before && records[at] && sameIdentity(records[at], record); at++) {
    if (sameContent(records[at], recordBehind(before))) records.splice(at, 1);
  }
  if (after && isWanted(record)) records.splice(first, 0, record);
}

function indexOf({ records }: Listing, bound: string): number {
  return firstIndex(records.length, (i) => compareKeys(identityOf(records[i]), bound) >= 0);
}
