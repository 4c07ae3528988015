import { type HeldRecord, identityOf, isCritical } from "../../../actors/record.ts";
import type { PeerContext } from "../../base/context.ts";
import { isBefore, type KeyRange } from "../../base/ranges.ts";
import { PERIODS } from "../../base/timings.ts";
import { cursorAfter } from "../model/cursors.ts";
import { type Answer, type CheckedQuery, inOrder, matches, shownBy } from "../model/query.ts";
import type { Share } from "./share.ts";

/** The reader gives a lease up this early, since its clock may run slower than the home's. */
const TRUSTED_SHARE = 0.95;
/** What a view and each of its shares take in memory besides the records. */
const OVERHEAD_BYTES = 600;
/** Reads, less writes: at the start, and at most. */
const CREDIT = { first: 8, most: 32 };

/** A reader's copy of the records of one name or one prefix. Open to the chaos actor. */
export class View {
  /** One for each home of its range. None until it has first been opened. */
  shares: readonly Share[] = [];
  /** Below zero, it is written more often than read. */
  credit = CREDIT.first;
  periodsUnread = 0;

  constructor(private readonly context: PeerContext, readonly name: string, readonly range: KeyRange) {}

  get bytes(): number {
    return this.shares.reduce((sum, { bytes }) => sum + OVERHEAD_BYTES + bytes, OVERHEAD_BYTES);
  }

  get records(): number {
    return this.shares.reduce((sum, { records }) => sum + records.length, 0);
  }

  /** Null unless it is as fresh as the query demands. */
  read(query: CheckedQuery, unreachableHere: number): Answer | null {
    this.credit = Math.min(this.credit + 1, CREDIT.most);
    this.periodsUnread = 0;
    const { staleMs, limit } = query;
    const age = this.#ageMs();
    if (!(age <= (staleMs ?? 0))) return null;

    const found = this.#select(query);
    const unreachable = this.shares.reduce(
      (most, { vouch }) => Math.max(most, vouch.unreachable),
      unreachableHere,
    );
    const answer: Answer = {
      records: found.slice(0, limit).map(shownBy(query)),
      complete: true,
      unreachable,
    };
    if (found.length > limit) answer.next = cursorAfter(found[limit - 1], null);
    if (staleMs !== null) answer.age = age;
    return answer;
  }

  /** 0 only while every share's lease runs. */
  #ageMs(): number {
    const { clock, periodMs } = this.context;
    const [now, wallNow] = [clock.now(), clock.wall()];
    let age = this.shares.length > 0 ? 0 : Infinity;
    for (const { vouch: { at, wall, leaseMs } } of this.shares) {
      // A suspend stops the monotonic clock, and the date can be set either way.
      const sinceMs = Math.max(Math.abs(now - at), Math.abs(wallNow - wall));
      const isLeased = sinceMs < TRUSTED_SHARE * Math.min(leaseMs, PERIODS.readLease * periodMs);
      if (!isLeased) age = Math.max(age, Math.ceil(sinceMs), 1);
    }
    return age;
  }

  /** One more than the page holds, if there are so many. */
  #select(query: CheckedQuery): HeldRecord[] {
    const { range, critical, distinct, limit } = query;
    const found: HeldRecord[] = [];
    for (const share of this.shares) {
      const { records } = share;
      const [first, most] = [found.length, found.length + limit];
      const isBounded = range.to !== this.range.to;
      for (let i = range.from === this.range.from ? 0 : share.indexOf(range.from); i < records.length; i++) {
        const record = records[i];
        if (found.length > most || (isBounded && !isBefore(identityOf(record), range.to))) break;
        const isRepeat = distinct && found.length > first && found.at(-1)!.key === record.key;
        if (isRepeat || (!critical && isCritical(record))) continue;
        if (matches(query, record)) found.push(record);
      }
    }
    return this.shares.length > 1 ? inOrder(found) : found;
  }
}
