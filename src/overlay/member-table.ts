import type { PeerId } from "../../actors/address.ts";
import type { PeerContext } from "../base/context.ts";
import { addDigests, type Digest, hashText, subtractDigests } from "../base/digest.ts";
import { Topic } from "../base/topic.ts";
import {
  compareIncarnations,
  hashOf,
  idsOf,
  isLive,
  isWorse,
  type Member,
  nextIncarnation,
} from "./member.ts";
import type { Ring } from "./ring.ts";

export const MOST_LINKS = 32;

/** How long a member that went without a goodbye is counted in answers. */
export const LATELY_MS = 5 * 60_000;
/** The most recently lost members are remembered, and redialed, for ever. As many again that left are remembered. */
const MAX_DEPARTED = 128;

const MEMBERS_PER_PERIOD = 100;

/** Large tables are compared in this many parts. */
const PARTS = 256;
/** On each side. A peer's ranges, and those that it keeps copies of, end within so many places of it. */
const NEAR = 3;

interface Tally {
  count: number;
  digest: Digest;
  readonly parts: Digest[];
}

export function partOf(id: PeerId): number {
  return hashText(id) % PARTS;
}

/** This peer's view of the overlay's members, itself included, and the ring that follows from it. */
export class MemberTable {
  /** `isNews` is true of what this peer decided itself, and has to tell the others. */
  readonly changed = new Topic<[member: Member, before: Member | undefined, isNews: boolean]>();
  /** `isNear` is false only in a large overlay, if this peer and those next to it are as they were. */
  readonly ringChanged = new Topic<[isNear: boolean]>();
  readonly forgotten = new Topic<[peer: PeerId]>();
  /** Another peer holds a view of this live member that only the member itself can settle. */
  readonly disputed = new Topic<[peer: PeerId, saidDead: boolean]>();
  /** This peer had to contradict what was said of it. */
  readonly refuted = new Topic();
  /** Another peer has declared this one dead. */
  readonly givenUp = new Topic();

  /** Any of these may be corrupt; `audit` and the members' own word put them right. */
  readonly entries = new Map<PeerId, Member>();

  /** Live members that have not answered for so long that they may be about to give this peer up. */
  silent = 0;

  /** Members whose token was revoked. They are redialed, since they may get another, but nobody misses them. */
  readonly shutOut = new Set<PeerId>();

  #self: Member;
  readonly #departedAt = new Map<PeerId, number>();
  /** Of the live members. Kept up as they change, and counted afresh if an audit comes to another sum. */
  #tally: Tally | null = null;
  #latelyLost: readonly Member[] | null = null;
  /** Of the shifts of the ring since it last announced one. */
  #wasAnyNear = false;

  constructor(private readonly context: PeerContext, self: Member, readonly ring: Ring) {
    this.#self = self;
    this.entries.set(self.id, self);
    ring.shifted.on((_, rank) => {
      const steps = Math.abs(rank - ring.rankOf(self.id));
      this.#wasAnyNear ||= steps <= NEAR || steps >= ring.entries.length - NEAR;
    });
  }

  get self(): Member {
    return this.#self;
  }

  get(peer: PeerId): Member | undefined {
    return this.entries.get(peer);
  }

  /** The entry, if it is fit to be sent. */
  valid(peer: PeerId): Member | undefined {
    const member = this.get(peer);
    return member && hashOf(member) !== null ? member : undefined;
  }

  /** Too many for each to link to every other. */
  get isLarge(): boolean {
    return this.ring.entries.length > MOST_LINKS;
  }

  /** Chores that pass over every member are done once in so many periods, so that their cost in a period is bounded. */
  get chorePeriods(): number {
    return Math.ceil(this.ring.entries.length / MEMBERS_PER_PERIOD) || 1;
  }

  isLive(peer: PeerId): boolean {
    return isLive(this.entries.get(peer));
  }

  live(): Member[] {
    return [...this.entries.values()].filter(isLive);
  }

  liveOthers(): Member[] {
    return this.live().filter(({ id }) => id !== this.#self.id);
  }

  /** When a member was found dead, or said goodbye. */
  departedAt(peer: PeerId): number | undefined {
    return this.#departedAt.get(peer);
  }

  dead(): Member[] {
    return [...this.#departedAt.keys()].flatMap((peer) => this.get(peer) ?? []).filter(({ state }) =>
      state === "dead"
    );
  }

  latelyLost(): readonly Member[] {
    if (this.#departedAt.size === 0) return [];
    return this.#latelyLost ??= this.dead().filter(({ id }) =>
      !this.shutOut.has(id) && this.#departedAt.get(id)! > this.context.clock.now() - LATELY_MS
    );
  }

  /** For answers. Each side of a split counts the other before that can have taken its ranges over. */
  get unreachable(): number {
    return this.latelyLost().length + this.silent;
  }

  /** Equal at two peers that agree on the live members. */
  get digest(): Digest {
    return this.#tallied().digest;
  }

  /** The same for each part of the table. */
  get partDigests(): Digest[] {
    return [...this.#tallied().parts];
  }

  get liveCount(): number {
    return this.#tallied().count;
  }

  updateSelf(changes: Partial<Member>): void {
    this.#self = { ...this.#self, incarnation: nextIncarnation(this.#self.incarnation), ...changes };
    this.#store(this.#self, true);
  }

  /** This peer's own verdict on another. Where many reach it at once, it is left to the dead member's neighbours to tell. */
  declare(peer: PeerId, state: "suspect" | "dead" | "left"): void {
    const member = this.get(peer);
    if (!member || !isWorse(state, member.state)) return;
    const isNews = !this.isLarge ||
      (state === "dead" && (member.position === null || this.#isNeighbourOf(peer)));
    this.#store({ ...member, state }, isNews);
  }

  /** Says goodbye for a tab whose page has gone. In a large overlay most have no link to check that by, so its neighbours do. */
  seeOff(peer: PeerId, session: string): void {
    const member = this.valid(peer);
    if (member?.kind !== "browser" || member.session !== session || member.state === "left") return;
    if (this.isLarge && isLive(member) && !this.#isNeighbourOf(peer)) return;
    this.#store({ ...member, state: "left", isAbrupt: true }, this.isLarge);
  }

  /** Takes in what another peer says of a member. */
  hear(news: Member): void {
    if (news.id === this.#self.id) return this.#hearOfSelf(news);
    const known = this.valid(news.id);
    if (!known) return isLive(news) ? this.#store(news, false) : undefined;

    const order = compareIncarnations(news.incarnation, known.incarnation);
    if (order === 0 && isLive(known) && hashOf(news) !== hashOf(known)) {
      this.disputed.emit(news.id, false);
    }
    if (order < 0 || (order === 0 && !isWorse(news.state, known.state))) return;

    // A goodbye that another peer said for it. Each member of a small overlay has a link to check that by.
    const isHearsay = news.isAbrupt && order === 0 && isLive(known) && !this.isLarge;
    if (news.state === "alive" || (news.state === "left" && !isHearsay)) return this.#store(news, false);
    if (!isLive(known)) return this.#store({ ...news, state: "dead" }, false);
    // The teller may be the one that is cut off, so each peer lets its own suspicion run out.
    if (order > 0 || known.state === "alive") this.#store({ ...news, state: "suspect" }, false);
    this.disputed.emit(news.id, !isLive(news));
  }

  /** Takes in a member that was lost before this peer knew it, so that it is counted and redialed here too. */
  hearOfLoss(member: Member, agoMs: number): void {
    if (this.entries.has(member.id)) return;
    this.#store({ ...member, state: "dead" }, false);
    this.#departedAt.set(member.id, this.context.clock.now() - agoMs);
    this.#latelyLost = null;
  }

  /** Once a period. */
  review(period: number): void {
    this.#latelyLost = null;
    if (period % this.chorePeriods === 0) this.audit();
  }

  /** Drops entries that make no sense, and makes everything derived agree with the rest. */
  audit(): void {
    this.entries.set(this.#self.id, this.#self);
    let live = 0, onRing = 0, digest = 0;
    for (const [id, member] of this.entries) {
      const hash = member.id === id ? hashOf(member) : null;
      if (hash === null) this.#forget(id);
      else if (isLive(member)) {
        live++;
        onRing += Number(member.position !== null);
        digest = addDigests(digest, hash);
      } else if (!this.#departedAt.has(id)) this.#departedAt.set(id, this.context.clock.now());
    }
    if (digest !== this.#tally?.digest || live !== this.#tally.count) this.#tally = null;
    for (const id of this.#departedAt.keys()) if (this.isLive(id)) this.#departedAt.delete(id);
    const { entries } = this.ring;
    const isRingWrong = entries.length !== onRing ||
      entries.some(({ id, position }) => this.#positionOf(id) !== position);
    if (isRingWrong) { for (const id of [...this.entries.keys(), ...idsOf(entries)]) this.#place(id); }
    for (const ids of Map.groupBy(this.#departedAt.keys(), (id) => this.get(id)?.state).values()) {
      for (const id of ids.slice(0, -MAX_DEPARTED)) this.#forget(id);
    }
    if (isRingWrong) this.#announceMove();
  }

  #announceMove(): void {
    const isNear = this.#wasAnyNear || !this.isLarge || this.#self.position === null;
    this.#wasAnyNear = false;
    this.ringChanged.emit(isNear);
  }

  #isNeighbourOf(peer: PeerId): boolean {
    return [1, -1].some((side) => this.ring.neighboursOf(peer, side)[0] === this.#self.id);
  }

  #hearOfSelf(news: Member): void {
    const self = this.#self;
    const order = compareIncarnations(news.incarnation, self.incarnation);
    const accurate = news.state === self.state && hashOf(news) === hashOf(self);
    if (self.state === "left") return;
    if (order >= 0 && !accurate) this.#refute(news);
    if (news.state === "dead" && news.session === self.session) this.givenUp.emit();
  }

  #refute(news: Member): void {
    this.updateSelf({ incarnation: nextIncarnation(news.incarnation) });
    if (news.session === this.#self.session) this.refuted.emit();
  }

  #store(member: Member, isNews: boolean): void {
    const before = this.get(member.id);
    this.entries.set(member.id, member);
    this.#latelyLost = null;
    if (before) this.#count(before, -1);
    this.#count(member, 1);
    if (isLive(member)) this.#departedAt.delete(member.id);
    else if (!this.#departedAt.has(member.id)) this.#departedAt.set(member.id, this.context.clock.now());
    const moved = this.#place(member.id);
    this.changed.emit(member, before, isNews);
    if (moved) this.#announceMove();
  }

  #tallied(): Tally {
    if (this.#tally) return this.#tally;
    const tally = this.#tally = { count: 0, digest: 0, parts: Array(PARTS).fill(0) };
    for (const member of this.entries.values()) this.#count(member, 1);
    return tally;
  }

  #count(member: Member, sign: 1 | -1): void {
    const tally = this.#tally;
    if (!tally || !isLive(member)) return;
    tally.count += sign;
    const hash = hashOf(member) ?? 0;
    const combine = sign > 0 ? addDigests : subtractDigests;
    const part = partOf(member.id);
    tally.digest = combine(tally.digest, hash);
    tally.parts[part] = combine(tally.parts[part], hash);
  }

  #place(id: PeerId): boolean {
    return this.ring.place(id, this.#positionOf(id));
  }

  #positionOf(id: PeerId): string | null {
    const member = this.get(id);
    return isLive(member) ? member!.position : null;
  }

  #forget(id: PeerId): void {
    this.entries.delete(id);
    this.#departedAt.delete(id);
    this.shutOut.delete(id);
    this.#latelyLost = null;
    this.forgotten.emit(id);
  }
}
