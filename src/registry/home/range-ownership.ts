import { initialTransition, transition } from "xstate";
import type { PeerId } from "../../../actors/address.ts";
import { compareKeys } from "../../../actors/labels.ts";
import { type RangeEvent, rangeOwnership, type RangeState } from "../../../actors/range-ownership.ts";
import { type CoppiceError, unreachable } from "../../base/errors.ts";
import { EVERYTHING, hull, intersect, type KeyRange, subtract } from "../../base/ranges.ts";
import type { MemberTable } from "../../overlay/member-table.ts";

/** What has to be done as ranges change state. */
export interface RangeListener {
  /** Ranges wait for this claim to be pursued. `isGain` if the ring has only now given them to this peer. */
  claimed(claim: number, isGain?: boolean): void;
  /** These took writes until now, and are about to be foreign. */
  ceding(ranges: readonly KeyRange[]): void;
  /** Members have to be asked about their records. */
  doubted(): void;
  /** Readers of these ranges may have missed something. `wasClosed` if it vouched for none of them anyway. */
  unvouched(ranges: readonly KeyRange[], wasClosed?: boolean): void;
  vouchedForAll(): void;
  /** The ring has changed which ranges are this peer's. */
  moved(lost: readonly KeyRange[]): void;
}

/** A range that is in one state throughout. */
interface Segment {
  readonly range: KeyRange;
  state: RangeState;
}

/** Beyond this, one member's doubts are merged into a range that covers them all. */
const DOUBTS_PER_MEMBER = 8;
const [FOREIGN] = initialTransition(rangeOwnership);

/** Runs the machine `rangeOwnership` for every range of the ring, and so says where this peer may write and read. */
export class RangeOwnership {
  /** In order, and covering the whole ring. Open to the chaos actor. */
  segments: Segment[] = [{ range: EVERYTHING, state: FOREIGN }];
  /** Where this peer is home. */
  ranges: readonly KeyRange[] = [];
  /** Where it takes writes. */
  writable: readonly KeyRange[] = [];
  /** Where its answers are complete. */
  vouched: readonly KeyRange[] = [];
  vouchesForAll = true;

  #claims = 0;

  constructor(private readonly members: MemberTable, private readonly listener: RangeListener) {}

  isHomeTo(key: string): boolean {
    return this.members.ring.isIn(this.ranges, key);
  }

  takesWritesTo(key: string): boolean {
    return this.members.ring.isIn(this.writable, key);
  }

  vouchesFor(key: string): boolean {
    return this.members.ring.isIn(this.vouched, key);
  }

  doubtedMembers(): PeerId[] {
    return [...new Set(this.segments.flatMap(({ state }) => [...state.context.doubts.keys()]))];
  }

  isInDoubtAbout(member: PeerId): boolean {
    return this.segments.some(({ state }) => state.context.doubts.has(member));
  }

  rangesInDoubtAbout(member: PeerId): KeyRange[] {
    return this.#where((state) => state.context.doubts.has(member));
  }

  /** Those that still wait for the claim. */
  rangesOf(claim: number): KeyRange[] {
    return this.#where((state) => isClosed(state) && Object.is(state.context.claim, claim));
  }

  followRing(): void {
    const { ring, self } = this.members;
    const [before, now] = [this.ranges, ring.rangesOf(self.id)];
    const [gained, lost] = [subtract(now, before), subtract(before, now)];
    if (gained.length + lost.length === 0) return;
    this.listener.ceding(intersect(lost, this.writable));
    this.#claim("GAINED", gained);
    this.#send({ type: "LOST" }, lost);
    this.listener.unvouched(lost);
    this.listener.moved(lost);
  }

  reclaim(ranges: readonly KeyRange[] = this.ranges): void {
    this.#claim("RECLAIM", intersect(ranges, this.ranges));
  }

  released(claim: number): void {
    this.#send({ type: "RELEASED", claim });
  }

  rebuilt(claim: number, members: readonly PeerId[]): void {
    this.#send({ type: "REBUILT", claim, members });
    this.listener.doubted();
  }

  doubt(member: PeerId, ranges: readonly KeyRange[] = this.ranges): void {
    ranges = intersect(ranges, this.ranges);
    if (ranges.length === 0 || !this.members.isLive(member)) return;
    const { vouched } = this;
    const raised = this.#whereDoubtIs("raised", member);
    // Damage comes as thousands of records at once, and most fall in a doubt that the first few have raised.
    if (subtract(ranges, raised).length > 0) {
      const all = [...this.#whereDoubtIs("asked", member), ...raised, ...ranges];
      if (all.length > DOUBTS_PER_MEMBER) ranges = intersect([hull(all)], this.ranges);
      // Where nothing can be read anyway, one doubt does for all the records that move in.
      const closed = this.#where(isClosed).filter((range) => intersect([range], ranges).length > 0);
      this.#send({ type: "DOUBT", member }, [...closed, ...ranges]);
    }
    this.listener.unvouched(ranges, intersect(ranges, vouched).length === 0);
    this.listener.doubted();
  }

  /** A comparison with the member begins, or has found its records right in these ranges, or the member is gone. */
  tell(type: "ASKED" | "SYNCED" | "MEMBER_LOST", member: PeerId, ranges?: readonly KeyRange[]): void {
    if (this.isInDoubtAbout(member)) this.#send({ type, member }, ranges);
  }

  /** Memory can be corrupt, so once a period all that follows from the ring and the states is worked out afresh. */
  audit(): void {
    this.#send({ type: "TICK" });
    this.followRing();
    for (const { state } of this.segments) if (isClosed(state)) this.listener.claimed(state.context.claim);
  }

  #claim(type: "GAINED" | "RECLAIM", ranges: readonly KeyRange[]): void {
    if (ranges.length === 0) return;
    this.#send({ type, claim: ++this.#claims }, ranges);
    this.listener.unvouched(ranges);
    this.listener.claimed(this.#claims, type === "GAINED");
  }

  /** Segments split where the event applies to only a part of them, and join again once they agree. */
  #send(event: RangeEvent, to: readonly KeyRange[] = [EVERYTHING]): void {
    if (to.length === 0) return;
    const pieces = this.segments.flatMap(({ range, state }) => {
      const untouched = subtract([range], to);
      const touched = subtract([range], untouched);
      const next = touched.length > 0 ? transition(rangeOwnership, state, event)[0] : state;
      return [
        ...untouched.map((range) => ({ range, state })),
        ...touched.map((range) => ({ range, state: next })),
      ];
    });
    pieces.sort((a, b) => compareKeys(a.range.from, b.range.from));
    this.segments = joined(pieces, (a, b) => isSameState(a.state, b.state));
    this.#summarize();
  }

  #summarize(): void {
    const didVouchForAll = this.vouchesForAll;
    this.ranges = this.#where(({ value }) => value !== "foreign");
    this.writable = this.#where((state) => state.hasTag("writable"));
    this.vouched = this.#where((state) => state.hasTag("readable"));
    this.vouchesForAll = subtract(this.ranges, this.vouched).length === 0;
    if (this.vouchesForAll && !didVouchForAll) this.listener.vouchedForAll();
  }

  #whereDoubtIs(stage: "raised" | "asked", member: PeerId): KeyRange[] {
    return this.#where((state) => state.context.doubts.get(member) === stage);
  }

  #where(holds: (state: RangeState) => boolean): KeyRange[] {
    return joined(this.segments.filter(({ state }) => holds(state)), () => true).map(({ range }) => range);
  }
}

export function changingHands(): CoppiceError {
  return unreachable("the name's range is changing hands");
}

function isClosed({ value }: RangeState): boolean {
  return value === "claiming" || value === "rebuilding";
}

function isSameState({ value, context }: RangeState, other: RangeState): boolean {
  const { claim, doubts } = other.context;
  return value === other.value && context.claim === claim && context.doubts.size === doubts.size &&
    doubts.entries().every(([member, doubt]) => context.doubts.get(member) === doubt);
}

/** Makes one of each run of segments that touch and are alike. */
function joined(segments: readonly Segment[], areAlike: (a: Segment, b: Segment) => boolean): Segment[] {
  const runs: Segment[] = [];
  for (const segment of segments) {
    const last = runs.at(-1);
    const continues = last?.range.to === segment.range.from && areAlike(last, segment);
    runs.push(continues ? { ...segment, range: hull([runs.pop()!.range, segment.range]) } : segment);
  }
  return runs;
}
