import type { PeerId } from "../../../actors/address.ts";
import { compareKeys } from "../../../actors/labels.ts";
import type { PeerContext } from "../../base/context.ts";
import { badInput } from "../../base/errors.ts";
import { LIMITS } from "../../base/limits.ts";
import { isBefore, isEmpty, type KeyRange, subtract } from "../../base/ranges.ts";
import { Deadline, isUnsupported, orNull, type WaitOptions } from "../../base/retry.ts";
import type { MemberTable } from "../../overlay/member-table.ts";
import type { Calls } from "../../transport/calls.ts";
import { SCAN } from "../home/scan.ts";
import { cursorAfter } from "../model/cursors.ts";
import { type Answer, type CheckedQuery, type Counted, heldRecord, keysOf, shownBy } from "../model/query.ts";
import { unpackRecords } from "../model/record-batch.ts";
import type { ProofChecker } from "../table/proof-checker.ts";
import type { Views } from "../views/views.ts";
import { type Question, SUMMARIZE } from "./protocol.ts";
import { type Summary, Tally } from "./tally.ts";

/** How far a summary can be trusted. */
type Standing = Omit<Counted, "count" | "groups">;
type Reply = Summary & { readonly lost: number };

/** The asking peer's half of `count` and `orderBy`: each home sums up its own records, and the sums are merged. */
export class Summaries {
  constructor(
    private readonly context: PeerContext,
    private readonly calls: Calls,
    private readonly members: MemberTable,
    private readonly proofChecker: ProofChecker,
    private readonly views: () => Views | null,
  ) {}

  async count(query: CheckedQuery, by: string | null, options?: WaitOptions): Promise<Counted> {
    const tally = new Tally({ by, order: null, limit: 1 });
    const standing = await this.#fill(tally, query, by, options);
    const { count, groups } = tally.summary;
    groups.sort(([a, many], [b, more]) => more - many || compareKeys(a, b));
    return { count, ...standing, ...(by !== null && { groups: Object.fromEntries(groups) }) };
  }

  async rank(query: CheckedQuery, options?: WaitOptions): Promise<Answer> {
    const { order, limit, verify, explain, entry } = query;
    if (verify || explain || entry === "random") {
      throw badInput('"orderBy" takes no "verify", "explain" or "entry"');
    }
    const tally = new Tally({ by: null, order, limit });
    const standing = await this.#fill(tally, query, null, options);
    const { count, first } = tally.summary;
    const hasMore = first.length > 0 && first.length < count;
    return {
      records: first.map(shownBy(query)),
      ...standing,
      ...(hasMore && { next: cursorAfter(first.at(-1)!, order) }),
    };
  }

  /** A home's summary counts whole or not at all, so an incomplete count is never too high. */
  async #fill(
    tally: Tally,
    query: CheckedQuery,
    by: string | null,
    options?: WaitOptions,
  ): Promise<Standing> {
    const { members, members: { ring } } = this;
    const deadline = new Deadline(this.context, options);
    const viewed = await this.views()?.read({ ...query, limit: Infinity, proofs: true });
    if (viewed) {
      const { records, ...standing } = viewed;
      for (const record of records) tally.add(heldRecord(record));
      return standing;
    }

    const { range, where, critical, contains, order, limit } = query;
    const question = { range, where: [...where], critical, contains, by, order, limit };
    let doubts: readonly KeyRange[] = isEmpty(range) ? [] : [ring.placement.spanOf(keysOf(range))];
    let lost = 0;
    do {
      const homes = Map.groupBy(doubts.flatMap((span) => [...ring.arcsOver(span)]), ({ peer }) => peer);
      await Promise.all([...homes].map(async ([home, its]) => {
        const arcs = its.map(({ range }) => range);
        const reply = await this.#ask(home, { ...question, arcs }, deadline).catch(orNull);
        if (!reply) return;
        tally.merge(reply);
        lost = Math.max(lost, reply.lost);
        doubts = subtract(doubts, arcs);
      }));
    } while (doubts.length > 0 && await deadline.pause());
    const complete = doubts.length === 0;
    const unreachable = Math.max(lost, members.unreachable);
    return { complete, unreachable, ...(!complete && { doubts: [...doubts] }) };
  }

  /** A host that gives a record without its owner's proof vouches for nothing. */
  async #ask(home: PeerId, question: Question, deadline: Deadline): Promise<Reply | null> {
    const reply = await this.calls.call(home, SUMMARIZE, question, deadline.leftMs).then(
      (reply) => reply && { ...reply, first: unpackRecords(reply.first) },
      (error) => isUnsupported(error) ? this.#readAll(home, question, deadline) : Promise.reject(error),
    );
    const genuine = reply && await this.proofChecker.genuine(reply.first, question.range);
    return genuine?.length === reply?.first.length ? reply : null;
  }

  /** A released home has to send its records, and passes over `arcs` and `contains`. */
  async #readAll(home: PeerId, question: Question, deadline: Deadline): Promise<Reply | null> {
    const { where, critical, contains, arcs } = question;
    const scan = { index: null, where, critical, limit: LIMITS.largestPage, distinct: false, explain: false };
    const tally = new Tally(question);
    for (let { range } = question;;) {
      const page = await this.calls.call(home, SCAN, { ...scan, range }, deadline.leftMs);
      if (subtract(arcs, page.vouched).length > 0) return null;
      for (const record of unpackRecords(page.records)) {
        if (this.members.ring.isIn(arcs, record.key) && record.key.includes(contains)) tally.add(record);
      }
      if (page.reached === null) return { ...tally.summary, lost: page.lost };
      if (!isBefore(range.from, page.reached)) return null;
      range = { from: page.reached, to: range.to };
    }
  }
}
