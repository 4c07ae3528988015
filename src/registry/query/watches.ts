import type { PeerId } from "../../../actors/address.ts";
import { type HeldRecord, identityOf } from "../../../actors/record.ts";
import type { PeerContext } from "../../base/context.ts";
import { LIMITS } from "../../base/limits.ts";
import { sample } from "../../base/random.ts";
import { contains, isBefore, type KeyRange, subtract } from "../../base/ranges.ts";
import { Deadline, orNull } from "../../base/retry.ts";
import { patienceMs, PERIODS } from "../../base/timings.ts";
import type { MemberTable } from "../../overlay/member-table.ts";
import type { Calls } from "../../transport/calls.ts";
import type { Messenger } from "../../transport/messenger.ts";
import { digestOf, SCAN } from "../home/scan.ts";
import { CHANGED, STALE, SUBSCRIBE, tooManyWatches, UNSUBSCRIBE } from "../home/subscriptions.ts";
import { type CheckedQuery, keysOf, shownBy } from "../model/query.ts";
import { unpackRecords } from "../model/record-batch.ts";
import type { ProofChecker } from "../table/proof-checker.ts";
import { Feed } from "./feed.ts";

/** Long enough for a hidden tab, whose timers run once a minute. */
const SUBSCRIBE_FOR_MS = 120_000;
/** A difference costs the reading of one page. */
const PAGE_RECORDS = 1_000;
/** At each renewal, of all of a peer's watches together. */
const AUDITED_PAGES = 16;

/** One home's share of a watch. It is replaced whenever that home may have missed a change. */
interface Share {
  readonly home: PeerId;
  /** The points that the peer is home to, of those that are watched. */
  arcs: readonly KeyRange[];
  /** The view has been brought level with the home, whose pushes have kept it so. */
  isLevel: boolean;
  auditedTo?: string | null;
}

interface Watch {
  readonly id: number;
  readonly query: CheckedQuery;
  readonly feed: Feed;
  readonly shares: Map<PeerId, Share>;
  /** The homes with which it is catching up. */
  readonly catchingUp: Set<PeerId>;
}

/**
 * The watching peer's half of a watch. It subscribes at the homes of its range. When one of them may have missed a
 * change, that home's share is compared by digest, and what differs is read again. Only a home that vouches for its share
 * is believed, so a crash deletes nothing.
 */
export class Watches {
  readonly #watches = new Map<number, Watch>();
  #nextId: number;

  constructor(
    private readonly context: PeerContext,
    private readonly calls: Calls,
    private readonly messenger: Messenger,
    private readonly members: MemberTable,
    private readonly proofChecker: ProofChecker,
  ) {
    this.#nextId = Math.floor(context.random() * 2 ** 30);

    messenger.on(CHANGED, ({ watch: id, record, present }, host) => {
      const watch = this.#watches.get(id);
      if (!watch?.shares.has(host.id)) return messenger.send(host.id, UNSUBSCRIBE, id);
      if (!present) return this.#takePush(watch, host.id, record, undefined);
      const checking = proofChecker.withGenuine(
        host.id,
        [record],
        ([genuine]) => genuine ? this.#takePush(watch, host.id, record, record) : this.#doubt(watch, host.id),
        watch.query.range,
      );
      if (checking) context.clock.spawn(checking);
    });
    messenger.on(STALE, (id, host) => this.#watches.has(id) && this.#doubt(this.#watches.get(id)!, host.id));
    messenger.broke.on((peer) => this.#watches.forEach((watch) => this.#doubt(watch, peer)));
    members.ringChanged.on(() => this.#watches.forEach((watch) => this.#followRing(watch)));
  }

  /** Subscriptions run out unless they are renewed. Some are compared too: a page may have been read from a corrupt tree. */
  renewAll(): void {
    const { clock, random } = this.context;
    const level = [...this.#watches.values()].flatMap((watch) =>
      [...watch.shares.values()].filter(({ isLevel }) => isLevel).map((share) => [watch, share] as const)
    );
    for (const [watch, share] of level) clock.spawn(this.#renew(watch, share));
    for (const [watch, share] of sample(random, level, AUDITED_PAGES)) clock.spawn(this.#audit(watch, share));
  }

  get size(): number {
    return this.#watches.size;
  }

  open(query: CheckedQuery): Feed {
    const { messenger, members } = this;
    if (this.size >= LIMITS.watches) throw tooManyWatches();
    const feed = new Feed(shownBy(query));
    const watch: Watch = { id: this.#nextId++, query, feed, shares: new Map(), catchingUp: new Set() };
    this.#watches.set(watch.id, watch);
    feed.ended.on(() => {
      this.#watches.delete(watch.id);
      for (const home of watch.shares.keys()) {
        if (members.isLive(home)) messenger.send(home, UNSUBSCRIBE, watch.id);
      }
      watch.shares.clear();
    });
    this.#followRing(watch);
    return feed;
  }

  close(): void {
    for (const { feed } of this.#watches.values()) feed.end();
  }

  /** What a peer says of points that are not its own is passed over. Should they become so, its share is compared. */
  #takePush({ shares, feed }: Watch, host: PeerId, ref: HeldRecord, record: HeldRecord | undefined): void {
    if (this.members.ring.isIn(shares.get(host)?.arcs ?? [], ref.key)) feed.set(ref, record);
  }

  #followRing(watch: Watch): void {
    const { members } = this;
    const { shares, query } = watch;
    const byHome = Map.groupBy(
      members.ring.arcsOver(members.ring.placement.spanOf(query.range)),
      ({ peer }) => peer,
    );
    for (const home of shares.keys()) if (!byHome.has(home)) shares.delete(home);
    for (const [home, its] of byHome) {
      const arcs = its.map(({ range }) => range);
      const share = shares.get(home);
      if (share && subtract(arcs, share.arcs).length === 0) share.arcs = arcs;
      else this.#startShare(watch, home, arcs);
    }
    this.#syncIfLevel(watch);
  }

  #doubt(watch: Watch, home: PeerId): void {
    const share = watch.shares.get(home);
    if (share) this.#startShare(watch, home, share.arcs);
  }

  #startShare(watch: Watch, home: PeerId, arcs: readonly KeyRange[]): void {
    const { clock } = this.context;
    watch.shares.set(home, { home, arcs, isLevel: false });
    if (watch.catchingUp.has(home)) return;
    watch.catchingUp.add(home);
    // Not at once: this is called from the middle of changes to the ring.
    clock.soon(() => void this.#catchUp(watch, home).catch((error) => watch.feed.end(error)));
  }

  async #catchUp(watch: Watch, home: PeerId): Promise<void> {
    const backoff = new Deadline(this.context, { timeoutMs: Infinity });
    let subscribed: Share | undefined;
    for (let share; (share = watch.shares.get(home)) && !share.isLevel;) {
      if (subscribed !== share && await this.#subscribe(watch, home) !== null) subscribed = share;
      share.isLevel = subscribed === share && await this.#level(watch, share);
      if (!share.isLevel) await backoff.pause();
    }
    watch.catchingUp.delete(home);
    this.#syncIfLevel(watch);
  }

  #syncIfLevel({ shares, feed }: Watch): void {
    if (this.members.ring.entries.length > 0 && shares.values().every(({ isLevel }) => isLevel)) feed.sync();
  }

  /** False if the home cannot vouch for all of the share. */
  async #level(watch: Watch, share: Share): Promise<boolean> {
    const isFirstReading = this.#viewOf(watch, share, watch.query.range).length === 0;
    for (let { range } = watch.query;;) {
      let page = await this.#comparePage(watch, share, range, !isFirstReading);
      if (page?.differs) page = await this.#comparePage(watch, share, range, false);
      if (!page || page.differs) return false;
      if (page.reached === null) return true;
      if (!isBefore(range.from, page.reached)) return false;
      range = { from: page.reached, to: range.to };
    }
  }

  /** The reply is used at its place among the home's pushes, so the view is compared as of that same moment. */
  #comparePage(
    watch: Watch,
    share: Share,
    range: KeyRange,
    digestOnly: boolean,
  ): Promise<{ reached: string | null; differs: boolean } | null> {
    const { context, calls, proofChecker } = this;
    const { where, critical } = watch.query;
    const { home, arcs } = share;
    // An index trails its records by a moment, which here would be a false delete.
    const scan = { range, index: null, where: [...where], critical, distinct: false, explain: false };
    const request = { ...scan, limit: PAGE_RECORDS, arcs: [...arcs], digestOnly };
    return calls.callAndUse(
      home,
      SCAN,
      request,
      patienceMs(context),
      ({ records, digest, reached, vouched }) => {
        const isCurrent = (): boolean => watch.shares.get(home) === share && share.arcs === arcs;
        if (!isCurrent() || subtract(arcs, vouched).length > 0) return null;
        const viewed = (): HeldRecord[] =>
          this.#viewOf(watch, share, { from: range.from, to: reached ?? range.to });
        // An older home knows neither `arcs` nor `digestOnly`, and sends all that it has.
        if (digest !== undefined) return { reached, differs: digest !== digestOf(viewed()) };
        const given = unpackRecords(records).filter((record) => this.members.ring.isIn(arcs, record.key));
        return proofChecker.withGenuine(home, given, (genuine) => {
          if (!isCurrent() || genuine.length < given.length) return null;
          watch.feed.replace(viewed(), genuine);
          return { reached, differs: false };
        }, range);
      },
    ).catch(orNull) as Promise<{ reached: string | null; differs: boolean } | null>;
  }

  /** `range` bounds the records' identities. */
  #viewOf({ feed }: Watch, { arcs }: Share, range: KeyRange): HeldRecord[] {
    return feed.within(keysOf(range)).filter((record) =>
      this.members.ring.isIn(arcs, record.key) && contains(range, identityOf(record))
    );
  }

  async #renew(watch: Watch, { home }: Share): Promise<void> {
    if (!await this.#subscribe(watch, home)) this.#doubt(watch, home);
  }

  async #audit(watch: Watch, share: Share): Promise<void> {
    const { from, to } = watch.query.range;
    const page = await this.#comparePage(watch, share, { from: share.auditedTo ?? from, to }, true);
    share.auditedTo = page?.reached;
    if (page?.differs) this.#doubt(watch, share.home);
  }

  /** Whether the home had the subscription already. Null if it did not answer. */
  #subscribe({ id, query: { range, where, critical } }: Watch, home: PeerId): Promise<boolean | null> {
    const { context, calls } = this;
    const forMs = Math.max(SUBSCRIBE_FOR_MS, 4 * PERIODS.renewWatchEvery * context.periodMs);
    const request = { watch: id, range, where: [...where], critical, forMs };
    return calls.call(home, SUBSCRIBE, request, patienceMs(context)).catch(orNull);
  }
}
