import { compareKeys } from "../../../actors/labels.ts";
import type { HeldRecord } from "../../../actors/record.ts";
import { limitExceeded, quote } from "../../base/errors.ts";
import { LIMITS } from "../../base/limits.ts";
import { fitting } from "../home/scan.ts";
import { numberIn } from "../model/conditions.ts";
import { type Order, type Rank, rankOf } from "../model/cursors.ts";
import type { Question } from "./protocol.ts";

/** What some records add up to. */
export interface Summary {
  readonly count: number;
  readonly groups: [value: string, count: number][];
  /** In order. If they are fewer than `count`, the rest come later. */
  readonly first: HeldRecord[];
}

interface Ranked {
  readonly record: HeldRecord;
  readonly rank: Rank;
}

const MOST_GROUP_CHARACTERS = 1_000_000;

/** Numbers come before other values whichever way the order runs, and records without a value come last. */
export function compareRanks([a, aIdentity]: Rank, [b, bIdentity]: Rank, { descending }: Order): number {
  const [x, y] = [a, b].map((value) => value === null ? null : numberIn(value));
  const byKind = Number(a === null) - Number(b === null) || Number(x === null) - Number(y === null);
  const byValue = x !== null && y !== null ? x - y : compareKeys(String(a), String(b));
  return byKind || (descending ? -byValue : byValue) || compareKeys(aIdentity, bIdentity);
}

/** Adds up records, or other tallies' summaries, in memory that is bounded by the answer's size. */
export class Tally {
  #count = 0;
  readonly #groups = new Map<string, number>();
  #groupCharacters = 0;
  #ranked: Ranked[] = [];
  /** Of what lies past this, some was left out, so none of it can be given. */
  #horizon: Rank | null = null;

  constructor(private readonly question: Pick<Question, "by" | "order" | "limit">) {}

  add(record: HeldRecord): void {
    const { by, order } = this.question;
    if (order && !this.#rank(record, order)) return;
    this.#count++;
    if (by !== null && Object.hasOwn(record.attrs, by)) this.#addToGroup(String(record.attrs[by]), 1);
  }

  merge({ count, groups, first }: Summary): void {
    const { order } = this.question;
    this.#count += count;
    for (const [value, count] of groups) this.#addToGroup(value, count);
    if (!order) return;
    for (const record of first) this.#rank(record, order);
    if (first.length > 0 && first.length < count) this.#narrow(rankOf(first.at(-1)!, order), order);
  }

  get summary(): Summary {
    const { order, limit } = this.question;
    const first = order ? this.#trim(order).map(({ record }) => record) : [];
    return { count: this.#count, groups: [...this.#groups], first: first.slice(0, fitting(first, limit)) };
  }

  /** False if it was on an earlier page. */
  #rank(record: HeldRecord, order: Order): boolean {
    const rank = rankOf(record, order);
    if (order.after && compareRanks(rank, order.after, order) <= 0) return false;
    if (this.#isInSight(rank, order)) this.#ranked.push({ record, rank });
    if (this.#ranked.length >= 2 * this.question.limit) this.#narrow(this.#trim(order).at(-1)!.rank, order);
    return true;
  }

  #trim(order: Order): Ranked[] {
    return this.#ranked = this.#ranked.sort((a, b) => compareRanks(a.rank, b.rank, order))
      .slice(0, this.question.limit);
  }

  #narrow(horizon: Rank, order: Order): void {
    if (this.#isInSight(horizon, order)) this.#horizon = horizon;
    this.#ranked = this.#ranked.filter(({ rank }) => this.#isInSight(rank, order));
  }

  #isInSight(rank: Rank, order: Order): boolean {
    return !this.#horizon || compareRanks(rank, this.#horizon, order) <= 0;
  }

  #addToGroup(value: string, count: number): void {
    const before = this.#groups.get(value);
    this.#groups.set(value, (before ?? 0) + count);
    if (before === undefined) this.#groupCharacters += value.length;
    if (this.#groups.size <= LIMITS.groups && this.#groupCharacters <= MOST_GROUP_CHARACTERS) return;
    throw limitExceeded(
      `${quote(this.question.by!)} has too many values to count by; the limit is ${LIMITS.groups}, ` +
        `with ${MOST_GROUP_CHARACTERS} characters in all`,
    );
  }
}
