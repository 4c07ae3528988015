import QuickLRU from "quick-lru";
import type { PeerId } from "../../../actors/address.ts";
import type { PeerContext } from "../../base/context.ts";
import type { KeyRange } from "../../base/ranges.ts";
import type { MemberTable } from "../../overlay/member-table.ts";
import type { Transport } from "../../transport/transport.ts";
import type { Answer, CheckedQuery } from "../model/query.ts";
import type { ProofChecker } from "../table/proof-checker.ts";
import { mayHoldLeases, VIEW_LIMITS } from "./protocol.ts";
import { Share, type ShareListener } from "./share.ts";
import { type Outcome, Shares } from "./shares.ts";
import { View } from "./view.ts";

/** In periods: a second read within this makes a view; it ends when unread; and one that was declined is not tried. */
const LIFE = { secondRead: 10, unread: 60, declined: 30 };
const NAMES_REMEMBERED = 8_192;
const OPENING_AT_ONCE = 256;
/** When the budget is used up, views that were not read in the last period go until this much of it is left in use. */
const AFTER_EVICTION = 0.75;
/** Reads that never leave this peer must still let its messages and timers in. */
const LONGEST_TURN_MS = 5;

/** The reader's half of views: which names and prefixes have one, within a budget of memory. */
export class Views {
  /** Both are open to the chaos actor. */
  readonly entries = new Map<string, View>();
  readonly shares: Shares;
  /** An estimate, counted afresh each period. */
  bytes = 0;

  readonly #readAt = new QuickLRU<string, number>({ maxSize: NAMES_REMEMBERED });
  readonly #declinedAt = new QuickLRU<string, number>({ maxSize: NAMES_REMEMBERED });
  readonly #cutOff = new Set<View>();
  readonly #opening = new Set<View>();
  #wasFull = false;
  #isClosed = false;
  #turnStartedAt: number | null = null;

  constructor(
    private readonly context: PeerContext,
    transport: Transport,
    private readonly members: MemberTable,
    proofChecker: ProofChecker,
  ) {
    this.shares = new Shares(context, transport, members, proofChecker);
    // A record of a revoked token must not be given out while its home has yet to hear of that.
    transport.credentials?.tokens.revoked.on(() => {
      const isRevoked = ({ records }: Share): boolean =>
        records.some((record) => proofChecker.isRevoked(record));
      for (const view of this.entries.values()) if (view.shares.some(isRevoked)) this.#drop(view);
    });
  }

  /** Null if the home has to be asked. A view may then be opened meanwhile, for the next read. */
  read(query: CheckedQuery): Answer | null | Promise<Answer | null> {
    const { context: { clock, counters }, members } = this;
    const { key, viewRange, staleMs } = query;
    if (!viewRange || this.#isClosed) return null;
    const name = key ?? `${viewRange.from}\0${viewRange.to}`;
    const view = this.entries.get(name);
    if (view && this.#isHoldingUpTheTurn()) return clock.nextTurn().then(() => this.read(query));

    const answer = view?.read(query, members.unreachable) ?? null;
    counters.add("view_reads", !answer ? "miss" : answer.age ? "stale" : "hit");
    if (view && this.#cutOff.has(view)) this.#open(view);
    else if (!view && (staleMs !== null || this.#isSecondRead(name))) this.#add(name, viewRange);
    return answer;
  }

  reopen(): void {
    for (const view of [...this.#cutOff.values().take(OPENING_AT_ONCE)]) this.#open(view);
  }

  /** Once a period. */
  review(): void {
    const views = [...this.entries.values()];
    this.bytes = views.reduce((sum, { bytes }) => sum + bytes, 0);
    if (this.#wasFull) views.sort((a, b) => b.periodsUnread - a.periodsUnread);
    for (const view of views) {
      const isCrowdedOut = this.#wasFull && view.periodsUnread > 0 &&
        this.bytes > AFTER_EVICTION * VIEW_LIMITS.bytes;
      // Here and below, a comparison is written so that a corrupt number fails it.
      if (isCrowdedOut || !(Math.abs(view.periodsUnread++) < LIFE.unread)) this.#drop(view);
      else if (!this.#isFed(view)) this.#cutOff.add(view);
    }
    this.#wasFull = false;
    this.shares.renewAll();
  }

  close(): void {
    this.#isClosed = true;
    this.shares.leaveAll();
    for (const view of this.entries.values()) this.#drop(view);
  }

  /** Also a name's own home gains by a view, which spares it the checking of proofs. */
  #isSecondRead(name: string): boolean {
    if (!mayHoldLeases(this.members.self)) return false;
    const isRepeated = this.#isWithin(LIFE.secondRead, this.#readAt.peek(name));
    if (!isRepeated) this.#readAt.set(name, this.context.clock.now());
    return isRepeated;
  }

  #add(name: string, range: KeyRange): void {
    if (this.#opening.size >= OPENING_AT_ONCE || this.#isWithin(LIFE.declined, this.#declinedAt.peek(name))) {
      return;
    }
    this.#wasFull ||= this.bytes + VIEW_LIMITS.bytesPerView > VIEW_LIMITS.bytes;
    if (this.#wasFull || !this.#homesOf(range)) return;
    const view = new View(this.context, name, range);
    this.entries.set(name, view);
    this.bytes += view.bytes;
    this.#open(view);
  }

  #open(view: View): void {
    if (this.#opening.has(view) || this.#opening.size >= OPENING_AT_ONCE) return;
    this.#cutOff.delete(view);
    const homes = this.#homesOf(view.range);
    if (!homes) return this.#drop(view);
    this.#opening.add(view);
    const listener = this.#listenerOf(view);
    const opened = [...homes].map(([home, arcs]) => this.shares.open(home, view.range, arcs, listener));
    this.context.clock.spawn(
      Promise.all(opened).then((shares) => this.#take(view, shares)).finally(() =>
        this.#opening.delete(view)
      ),
    );
  }

  /** Until all of the new shares have come, stale reads go on with the old. */
  #take(view: View, opened: readonly Outcome[]): void {
    const shares = opened.filter((share) => share instanceof Share);
    const isWanted = this.entries.get(view.name) === view;
    if (isWanted && shares.length === opened.length) this.#replaceShares(view, shares);
    else for (const share of shares) this.shares.close(share);

    if (!isWanted) return;
    if (opened.includes("declined") || !this.#fits(view)) this.#decline(view);
    else if (view.shares.length === 0) this.#drop(view);
    else if (this.#isFed(view)) this.#cutOff.delete(view);
    else this.#cutOff.add(view);
  }

  #listenerOf(view: View): ShareListener {
    return {
      changed: (addedBytes) => {
        this.bytes += addedBytes;
        if (!(--view.credit >= 0 && this.#fits(view))) this.#decline(view);
      },
      cutOff: () => this.entries.get(view.name) === view && this.#cutOff.add(view),
      spoiled: () => this.#drop(view),
    };
  }

  /** Null if there are none or too many, or one of them knows no views. */
  #homesOf(range: KeyRange): Map<PeerId, KeyRange[]> | null {
    const { ring } = this.members;
    const homes = new Map<PeerId, KeyRange[]>();
    for (const { peer, range: arc } of ring.arcsOver(ring.placement.spanOf(range))) {
      homes.set(peer, [...homes.get(peer) ?? [], arc]);
      if (homes.size > VIEW_LIMITS.homesPerView || !this.shares.knowsViews(peer)) return null;
    }
    return homes.size > 0 ? homes : null;
  }

  #isFed({ shares }: View): boolean {
    return shares.length > 0 && shares.every((share) => this.shares.isFed(share));
  }

  #fits({ bytes, records }: View): boolean {
    return bytes <= VIEW_LIMITS.bytesPerView && records <= VIEW_LIMITS.recordsPerView &&
      this.bytes <= VIEW_LIMITS.bytes;
  }

  #replaceShares(view: View, shares: readonly Share[]): void {
    for (const share of view.shares) this.shares.close(share);
    this.bytes -= view.bytes;
    view.shares = shares;
    this.bytes += view.bytes;
  }

  #decline(view: View): void {
    this.#declinedAt.set(view.name, this.context.clock.now());
    this.#drop(view);
  }

  #drop(view: View): void {
    if (this.entries.get(view.name) !== view) return;
    this.entries.delete(view.name);
    this.#cutOff.delete(view);
    this.#replaceShares(view, []);
    this.bytes -= view.bytes;
  }

  #isWithin(periods: number, since = NaN): boolean {
    const { clock, periodMs } = this.context;
    return clock.now() - since < periods * periodMs;
  }

  #isHoldingUpTheTurn(): boolean {
    const { clock } = this.context;
    if (this.#turnStartedAt !== null) return clock.now() - this.#turnStartedAt > LONGEST_TURN_MS;
    this.#turnStartedAt = clock.now();
    clock.soon(() => this.#turnStartedAt = null);
    return false;
  }
}
