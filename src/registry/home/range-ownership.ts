import type { PeerId } from "../../../actors/address.ts";
import type { PeerContext } from "../../base/context.ts";
import { anyContains, hull, intersect, type KeyRange, subtract } from "../../base/ranges.ts";
import { Topic } from "../../base/topic.ts";
import type { MemberTable } from "../../overlay/member-table.ts";
import type { Ring } from "../../overlay/ring.ts";

/** A stretch that this peer is taking over. It takes no writes until every member has let go of it. */
export interface Claim {
  ranges: readonly KeyRange[];
}

interface Doubt {
  readonly range: KeyRange;
  /** An exchange only settles the doubts that were raised before it began. */
  readonly serial: number;
}

/** Beyond this, one member's doubts are merged into a range that covers them all. */
const DOUBTS_PER_MEMBER = 8;

/** The points that this peer is home to, and which of them it can vouch for. This is what makes answers honest. */
export class RangeOwnership {
  readonly claimed = new Topic<[Claim]>();
  /** A member has to be asked about its records. */
  readonly doubted = new Topic<[member: PeerId]>();
  /** This peer can no longer vouch for these ranges. */
  readonly shaken = new Topic<[ranges: readonly KeyRange[]]>();
  readonly firmed = new Topic();
  readonly lost = new Topic<[ranges: readonly KeyRange[]]>();
  readonly changed = new Topic();

  readonly #ring: Ring;
  readonly #members: MemberTable;
  readonly #self: PeerId;
  readonly #claims = new Set<Claim>();
  readonly #doubts = new Map<PeerId, Doubt[]>();
  #ranges: readonly KeyRange[] = [];
  #serial = 0;

  constructor(context: PeerContext, members: MemberTable) {
    this.#self = context.id;
    this.#members = members;
    this.#ring = members.ring;
    members.ringChanged.on(() => this.#followRing());
  }

  get ranges(): readonly KeyRange[] {
    return this.#ranges;
  }

  get serial(): number {
    return this.#serial;
  }

  get isFirm(): boolean {
    return this.#claims.size === 0 && this.#doubts.size === 0;
  }

  /** Where it takes writes. */
  get held(): readonly KeyRange[] {
    return this.#claims.size === 0
      ? this.#ranges
      : subtract(this.#ranges, [...this.#claims].flatMap(({ ranges }) => ranges));
  }

  /** Where its answers are complete. */
  get vouched(): readonly KeyRange[] {
    if (this.#doubts.size === 0) return this.held;
    return subtract(this.held, [...this.#doubts.values()].flat().map(({ range }) => range));
  }

  isHomeTo(key: string): boolean {
    return anyContains(this.#ranges, this.#ring.placement.pointOf(key));
  }

  vouchesFor(key: string): boolean {
    return anyContains(this.vouched, this.#ring.placement.pointOf(key));
  }

  doubtedMembers(): PeerId[] {
    return [...this.#doubts.keys()];
  }

  isInDoubtAbout(member: PeerId): boolean {
    return this.#doubts.has(member);
  }

  claim(ranges: readonly KeyRange[]): void {
    const claim = { ranges: intersect(ranges, this.#ranges) };
    if (claim.ranges.length === 0) return;
    this.#claims.add(claim);
    this.shaken.emit(claim.ranges);
    this.claimed.emit(claim);
  }

  /** Every member has let go. Each has yet to say what it owns there, but for those that have said "nothing". */
  completeClaim(claim: Claim, indifferent: ReadonlySet<PeerId>): void {
    this.#claims.delete(claim);
    for (const { id } of this.#members.live()) if (!indifferent.has(id)) this.doubt(id, claim.ranges);
    for (const member of this.#doubts.keys()) this.doubted.emit(member);
    if (this.isFirm) this.firmed.emit();
  }

  doubt(member: PeerId, ranges: readonly KeyRange[] = this.#ranges): void {
    ranges = intersect(ranges, this.#ranges);
    if (ranges.length === 0 || !this.#members.isLive(member)) return;
    const serial = ++this.#serial;
    const doubts = [...this.#doubts.get(member) ?? [], ...ranges.map((range) => ({ range, serial }))];
    if (doubts.length > DOUBTS_PER_MEMBER) {
      ranges = intersect([hull(doubts.map(({ range }) => range))], this.#ranges);
      this.#doubts.set(member, ranges.map((range) => ({ range, serial })));
    } else {
      this.#doubts.set(member, doubts);
    }
    this.shaken.emit(ranges);
    this.doubted.emit(member);
  }

  /** The member's records in these ranges were found right by an exchange that began at `serial`. */
  settle(member: PeerId, ranges: readonly KeyRange[], serial: number): void {
    this.#rewrite(
      member,
      (doubt) => doubt.serial <= serial ? subtract([doubt.range], ranges) : [doubt.range],
    );
  }

  /** Nothing is promised about the records of a member that is out of reach. */
  excuse(member: PeerId): void {
    this.#rewrite(member, () => []);
  }

  #rewrite(member: PeerId, remainder: (doubt: Doubt) => readonly KeyRange[]): void {
    const doubts = this.#doubts.get(member);
    if (!doubts) return;
    const left = doubts.flatMap((doubt) => remainder(doubt).map((range) => ({ ...doubt, range })));
    if (left.length > 0) return void this.#doubts.set(member, left);
    this.#doubts.delete(member);
    if (this.isFirm) this.firmed.emit();
  }

  #followRing(): void {
    const before = this.#ranges;
    const now = this.#ring.rangesOf(this.#self);
    const gained = subtract(now, before);
    const lost = subtract(before, now);
    if (gained.length + lost.length === 0) return;
    this.#ranges = now;
    for (const claim of this.#claims) claim.ranges = intersect(claim.ranges, now);
    this.claim(gained);
    for (const member of this.doubtedMembers()) this.#rewrite(member, ({ range }) => intersect([range], now));
    if (lost.length > 0) {
      this.shaken.emit(lost);
      this.lost.emit(lost);
    }
    this.changed.emit();
  }
}
