import type { PeerId } from "../../../actors/address.ts";
import { commonPrefix } from "../../../actors/labels.ts";
import { type HeldRecord, identityOf, sameIdentity } from "../../../actors/record.ts";
import type { PeerContext } from "../../base/context.ts";
import {
  anyContains,
  earlierEnd,
  isBefore,
  isEmpty,
  type KeyRange,
  onlyKey,
  overlap,
  subtract,
} from "../../base/ranges.ts";
import { type Deadline, orNull } from "../../base/retry.ts";
import type { MemberTable } from "../../overlay/member-table.ts";
import type { Calls } from "../../transport/calls.ts";
import { LOOKUP, SCAN, type Scan, type Scanned } from "../home/scan.ts";
import { chooseIndex } from "../model/indexes.ts";
import { type CheckedQuery, type Explanation, inOrder, keysOf } from "../model/query.ts";
import { unpackRecords } from "../model/record-batch.ts";
import type { ProofChecker } from "../table/proof-checker.ts";
import type { TreeReads } from "./tree-reads.ts";

export interface Page {
  readonly records: HeldRecord[];
  /** The points that nobody vouched for. */
  readonly doubts: KeyRange[];
  readonly unreachable: number;
  /** The bound at which the next page starts. */
  readonly next: string | null;
  readonly explanation: Explanation;
}

/** What some peers, asked at once, had in a range. */
interface Round {
  readonly records: HeldRecord[];
  readonly doubts: readonly KeyRange[];
  /** The bound up to which the range has been searched. */
  readonly reached: string | null;
  readonly replies: ReadonlyMap<PeerId, Scanned | null>;
}

/** A small page is likely to be filled by the first peer alone. */
const SMALL_PAGE = 100;
const PEERS_AT_ONCE = 16;
/** Finds nothing, so that the reply says only what the peer vouches for. */
const EMPTY_SCAN: Scan = {
  range: onlyKey(""),
  index: null,
  where: [],
  limit: 1,
  distinct: false,
  explain: false,
};

/** The asking peer's half of a query: enters the tree at each peer that is home to part of the range, and merges. */
export class Search {
  constructor(
    private readonly context: PeerContext,
    private readonly calls: Calls,
    private readonly members: MemberTable,
    private readonly proofChecker: ProofChecker,
    private readonly treeReads: TreeReads,
  ) {}

  /** One round trip to the key's home. Null if that was not enough for a complete answer. */
  lookup(key: string, deadline: Deadline): Promise<[records: HeldRecord[], unreachable: number] | null> {
    const home = this.members.ring.homeOf(key);
    if (home === null) return Promise.resolve(null);
    const isGenuine = (record: HeldRecord): boolean =>
      record.key === key && this.proofChecker.isGenuine(record);
    return this.calls.callAndUse(
      home,
      LOOKUP,
      key,
      deadline.leftMs,
      (found) => found?.[0].every(isGenuine) ? found : null,
    ).catch(orNull);
  }

  async page(query: CheckedQuery, deadline: Deadline, { useIndexes = true } = {}): Promise<Page> {
    const { where, contains, limit, distinct, explain, entry } = query;
    const index = useIndexes && query.key === null
      ? chooseIndex(query.conditions, this.#sharedIndexes())
      : null;
    const records: HeldRecord[] = [];
    const doubts: KeyRange[] = [];
    const explanation: Explanation = { index: index?.attribute ?? null, nodes: 0, steps: [] };
    let unreachable = this.members.unreachable;
    let width = limit < SMALL_PAGE ? 1 : PEERS_AT_ONCE;

    // One record more than the page holds shows whether there is a next.
    for (let { range } = query; records.length <= limit && !isEmpty(range);) {
      const scan = {
        range,
        index: index?.range ?? null,
        where: [...where],
        ...(contains && { contains }),
        critical: query.critical,
        limit: limit + 1 - records.length,
        distinct,
        explain,
      };
      const attempt = (): Promise<Round> =>
        entry === "random" ? this.#roundFromAnywhere(scan, deadline) : this.#round(scan, width, deadline);
      const round = await this.#bestOf(attempt, deadline);

      // A released home passes over `contains`.
      for (const record of round.records) if (record.key.includes(contains)) records.push(record);
      doubts.push(...round.doubts);
      for (const [peer, reply] of round.replies) {
        if (!reply) continue;
        const { lost, nodes, labels } = reply;
        unreachable = Math.max(unreachable, lost);
        explanation.nodes += nodes;
        explanation.steps.push({ peer, nodes, labels, records: reply.records.length });
      }
      if (round.reached === null || !isBefore(range.from, round.reached)) break;
      range = { from: round.reached, to: range.to };
      width = Math.min(2 * width, PEERS_AT_ONCE);
    }
    const next = records.length > limit ? `${identityOf(records[limit - 1])}\0` : null;
    return { records: records.slice(0, limit), doubts, unreachable, next, explanation };
  }

  /** Tries until a round leaves no doubt. Failing that, the fullest is kept: the last had hardly any time. */
  async #bestOf(attempt: () => Promise<Round>, deadline: Deadline): Promise<Round> {
    let best = await attempt();
    for (let last = best; best.doubts.length > 0 && await deadline.pause();) {
      // Fetching many records over and over would hold up the very peers that it waits for.
      if (last.records.length > SMALL_PAGE && !await this.#areVouchedFor(last.doubts, deadline)) continue;
      last = await attempt();
      if (last.doubts.length === 0 || last.records.length >= best.records.length) best = last;
    }
    return best;
  }

  async #areVouchedFor(points: readonly KeyRange[], deadline: Deadline): Promise<boolean> {
    const homes = new Set(
      points.flatMap((range) => [...this.members.ring.arcsOver(range)]).map(({ peer }) => peer),
    );
    const replies = await Promise.all([...homes].map((peer) => this.#scanAt(peer, EMPTY_SCAN, deadline)));
    return subtract(points, replies.flatMap((reply) => reply?.vouched ?? [])).length === 0;
  }

  #round(scan: Scan, width: number, deadline: Deadline): Promise<Round> {
    const { members } = this;
    const keys = scan.index ?? keysOf(scan.range);
    const span = members.ring.placement.spanOf(keys);
    // Only where the ring is in the order of the results can the first few peers be asked before the rest.
    const inOrder = !scan.index && span === keys;
    const arcs = members.ring.arcsOver(span).take(inOrder ? width : Infinity).toArray();
    const range = inOrder ? overlap(scan.range, { from: "", to: arcs.at(-1)?.range.to ?? null }) : scan.range;
    return this.#gather({ ...scan, range }, arcs.map(({ peer }) => peer), deadline);
  }

  async #roundFromAnywhere(scan: Scan, deadline: Deadline): Promise<Round> {
    const { from, to } = scan.index ?? keysOf(scan.range);
    const key = commonPrefix(from, to ?? "");
    const end = await this.treeReads.follow(key, Math.min(deadline.leftMs, 2 * this.context.periodMs));
    // A read that could not climb far enough has found nothing, whatever else its peer hosts.
    const reached = end?.label != null && key.startsWith(end.label) ? [end.peer] : [];
    const round = await this.#gather(scan, reached, deadline);
    return round.doubts.length === 0 ? round : await this.#askUnvisitedHomes(scan, round, deadline);
  }

  /** No edge leads to a home that has nothing in the range. It may say so, but records only count if edges led there. */
  async #askUnvisitedHomes(scan: Scan, { doubts, replies }: Round, deadline: Deadline): Promise<Round> {
    const { members } = this;
    const homes = new Set(
      doubts.flatMap((range) => members.ring.arcsOver(range).map(({ peer }) => peer).toArray()),
    );
    const all = new Map(replies);
    await Promise.all(
      [...homes].filter((peer) => !replies.has(peer)).map(async (peer) => {
        const reply = await this.#scanAt(peer, scan, deadline);
        if (reply?.records.length === 0) all.set(peer, reply);
      }),
    );
    return this.#mergeGenuine(scan, all);
  }

  /** Asks the peers, and then those that their edges lead to, until all of the range is vouched for or none is left. */
  async #gather(scan: Scan, first: readonly PeerId[], deadline: Deadline): Promise<Round> {
    const { members } = this;
    const replies = new Map<PeerId, Scanned | null>();
    for (let peers = [...new Set(first)];;) {
      const answers = await Promise.all(peers.map((peer) => this.#scanAt(peer, scan, deadline)));
      peers.forEach((peer, i) => replies.set(peer, answers[i]));
      const round = await this.#mergeGenuine(scan, replies);
      peers = [...new Set(answers.flatMap((reply) => reply?.onward ?? []))].filter((peer) =>
        !replies.has(peer) && members.isLive(peer)
      );
      if (round.doubts.length === 0 || peers.length === 0) return round;
    }
  }

  #scanAt(peer: PeerId, scan: Scan, deadline: Deadline): Promise<Scanned | null> {
    return this.calls.call(peer, SCAN, scan, deadline.leftMs)
      .then((reply) => ({ ...reply, records: unpackRecords(reply.records) })).catch(orNull);
  }

  /**
   * Only what makes it into the round is checked, since the rest will be asked for again. A host that gives a record
   * without its owner's proof vouches for nothing.
   */
  async #mergeGenuine(scan: Scan, replies: Map<PeerId, Scanned | null>): Promise<Round> {
    while (true) {
      const round = this.#merge(scan, replies);
      const genuine = await this.proofChecker.genuine(round.records, scan.range);
      if (genuine.length === round.records.length) return round;
      const forged = new Set(round.records).difference(new Set(genuine));
      for (const [peer, reply] of replies) {
        const records = reply?.records.filter((record) => !forged.has(record)) ?? [];
        if (reply && records.length < reply.records.length) {
          replies.set(peer, { ...reply, records, vouched: [] });
        }
      }
    }
  }

  #merge(scan: Scan, replies: ReadonlyMap<PeerId, Scanned | null>): Round {
    const { placement } = this.members.ring;
    const answers = [...replies.values()].filter((reply) => reply !== null);
    const reached = answers.reduce((end, reply) => earlierEnd(end, reply.reached), scan.range.to);
    const vouched = answers.flatMap((reply) => reply.vouched);
    const searched = scan.index ?? keysOf({ from: scan.range.from, to: reached });
    const doubts = isEmpty(searched) ? [] : subtract([placement.spanOf(searched)], vouched);

    // What one peer still holds in a range that another vouches for is on its way out, and may be stale.
    const isCredible = (reply: Scanned, { key }: HeldRecord): boolean =>
      scan.index !== null || anyContains(reply.vouched, placement.pointOf(key)) ||
      !anyContains(vouched, placement.pointOf(key));
    const found = answers.length === 1 && !scan.index
      ? answers[0].records
      : inOrder(answers.flatMap((reply) => reply.records.filter((record) => isCredible(reply, record))));
    const records = found.filter((record, i) =>
      (i === 0 || !sameIdentity(record, found[i - 1])) &&
      (answers.length === 1 || isBefore(identityOf(record), reached))
    );
    return { records, doubts, reached, replies };
  }

  #sharedIndexes(): readonly string[] {
    const { members } = this;
    const { indexes } = members.self;
    return indexes.length === 0
      ? indexes
      : indexes.filter((name) => members.live().every((member) => member.indexes.includes(name)));
  }
}
