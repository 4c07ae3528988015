import * as v from "valibot";
import type { PeerId } from "../../../actors/address.ts";
import type { HeldRecord } from "../../../actors/record.ts";
import type { PeerContext } from "../../base/context.ts";
import type { Heartbeat } from "../../base/heartbeat.ts";
import { LIMITS } from "../../base/limits.ts";
import { EVERYTHING } from "../../base/ranges.ts";
import { gatewayOverlapMs, PERIODS } from "../../base/timings.ts";
import { Topic } from "../../base/topic.ts";
import type { MemberTable } from "../../overlay/member-table.ts";
import { Count } from "../../transport/wire.ts";
import type { Attachment, GuestFields, LeaseReport, OwnerDigest } from "../model/schemas.ts";
import type { Ledger } from "../table/ledger.ts";
import type { ProofChecker } from "../table/proof-checker.ts";

interface Lease {
  heardAt: number;
  /** The same moment in attentive time. A term ages by this, so that a leap of the clock does not outdate it. */
  attendedAt: number;
  /** The member that answers for the owner: the owner itself, or the peer that a guest is attached to. */
  speaker: PeerId;
  graceMs: number;
  /** For a guest: the number of its attachment to that speaker. */
  term?: number;
  /** For a guest: the last member that said that it speaks for it too, and was not believed. */
  rival?: PeerId;
}

/** The speaker of a guest that has gone. */
const NOBODY = "";

/** How long each owner whose records are here has been silent. */
export class Leases {
  /** Open to the chaos actor. */
  readonly entries = new Map<PeerId, Lease>();

  /** A guest has another speaker: the former one, and the one that is or may be the new one. */
  readonly moved = new Topic<[guest: PeerId, from: PeerId, to: PeerId]>();

  /** When an operator gave up each of these owners. */
  readonly #forfeited = new Map<PeerId, number>();

  constructor(
    private readonly context: PeerContext,
    private readonly heartbeat: Heartbeat,
    private readonly members: MemberTable,
    private readonly proofChecker: ProofChecker,
  ) {}

  renew(owner: PeerId, speaker: PeerId, { term, silentMs }: Attachment = { silentMs: 0 }): void {
    this.#replace(owner, this.#newLease(speaker, silentMs, term));
    this.#forfeited.delete(owner);
  }

  /** Takes a member's answer about `guests`. Returns the digests of those that it may speak for. */
  renewAll(
    speaker: PeerId,
    { digests, mandates, attachments }: GuestFields & { digests: readonly OwnerDigest[] },
    guests: readonly PeerId[],
  ): OwnerDigest[] {
    const theirs = digests.filter(({ owner }) =>
      this.#mayTakeOver(owner, speaker, attachments?.[owner]?.term) &&
      this.proofChecker.maySpeakFor(owner, speaker, mandates?.[owner])
    );
    const named = new Set(theirs.map(({ owner }) => owner));
    for (const { owner } of digests) {
      if (named.has(owner)) this.renew(owner, speaker, attachments?.[owner]);
      else this.#leaseOf(owner).rival = speaker;
    }
    for (const guest of guests) {
      if (named.has(guest) || this.speakerOf(guest) !== speaker) continue;
      const lease = this.#leaseOf(guest);
      lease.speaker = NOBODY;
      if (lease.rival) this.moved.emit(guest, speaker, lease.rival);
    }
    return theirs;
  }

  /** The guest has since attached elsewhere. A term may be corrupt, so it only counts while it is being renewed. */
  isFormerGateway(guest: PeerId, speaker: PeerId, term: number | undefined): boolean {
    const lease = this.entries.get(guest);
    return lease !== undefined && lease.speaker !== speaker && term! < lease.term! && this.#isRecent(lease);
  }

  /** Whether a member that says that it speaks for the owner is believed over the one that has done so far. */
  #mayTakeOver(owner: PeerId, speaker: PeerId, term: number | undefined): boolean {
    const present = this.speakerOf(owner);
    if (present === speaker || term! > this.#leaseOf(owner).term!) return true;
    return !this.members.isLive(present) && !this.isFormerGateway(owner, speaker, term);
  }

  /** Its records lapse now, and so do those that are still on their way here, unless it comes back. */
  forfeit(owner: PeerId): void {
    this.#forfeited.set(owner, this.context.clock.now());
  }

  speakerOf(owner: PeerId): PeerId {
    return this.members.get(owner) ? owner : this.#leaseOf(owner).speaker;
  }

  /** The guests that a former gateway may still speak for. A new home needs their terms even if they have no record left. */
  movedGuests(): PeerId[] {
    return [...this.entries].filter(([, lease]) => lease.term! > 0 && this.#isRecent(lease)).map(([id]) =>
      id
    );
  }

  report(owners: Iterable<PeerId>): LeaseReport[] {
    const now = this.context.clock.now();
    return [...new Set(owners)].map((owner) => {
      const { speaker, heardAt, graceMs, term } = this.#leaseOf(owner);
      return { owner, speaker, silentMs: now - heardAt, graceMs, ...(v.is(Count, term) && { term }) };
    });
  }

  /** Takes in the leases that came with records. A move never extends one. */
  learn(reports: readonly LeaseReport[]): void {
    for (const { owner, speaker, silentMs, graceMs, term } of reports) {
      const lease = this.#newLease(speaker, silentMs, term, graceMs);
      if (this.#isNews(owner, lease)) this.#replace(owner, lease);
    }
  }

  hasLapsed(record: HeldRecord): boolean {
    return record.lingerMs < this.#overdueMs(record.owner);
  }

  lapsedIn(ledger: Ledger): HeldRecord[] {
    return ledger.owners().flatMap((owner) => {
      const records = ledger.of(owner);
      const overdueMs = this.#overdueMs(owner);
      if (records.shortestLingerMs >= overdueMs) return [];
      const all = records.within(EVERYTHING);
      records.shortestLingerMs = all.reduce((least, { lingerMs }) => Math.min(least, lingerMs), Infinity);
      return all.filter(({ lingerMs }) => lingerMs < overdueMs);
    });
  }

  /** Lets go of the leases of owners that are long silent and have nothing here. */
  keepOnly(owners: ReadonlySet<PeerId>): void {
    const { clock, periodMs } = this.context;
    for (const [owner, lease] of this.entries) {
      if (!owners.has(owner) && !this.#isRecent(lease)) this.entries.delete(owner);
    }
    for (const [owner, at] of this.#forfeited) {
      if (!(clock.now() - at < PERIODS.forgottenFor * periodMs)) this.#forfeited.delete(owner);
    }
  }

  #replace(owner: PeerId, lease: Lease): void {
    const { speaker: from, rival } = this.entries.get(owner) ?? lease;
    this.entries.set(owner, { ...lease, rival });
    if (from !== lease.speaker) this.moved.emit(owner, from, lease.speaker);
  }

  #isNews(owner: PeerId, told: Lease): boolean {
    const known = this.entries.get(owner);
    if (!known || (told.term! > known.term! && this.#isRecent(told))) return true;
    if (this.isFormerGateway(owner, told.speaker, told.term)) return false;
    const laterByMs = told.heardAt - known.heardAt;
    // Time in transit makes every report look a little later, which must not undo the news that a guest has gone.
    const { periodMs } = this.context;
    if (known.speaker === NOBODY) return laterByMs > periodMs;
    return laterByMs > (told.speaker === NOBODY && told.term === (known.term ?? NaN) ? -periodMs : 0);
  }

  #isRecent({ attendedAt }: Lease): boolean {
    const agoMs = this.heartbeat.attentiveMs - attendedAt;
    return agoMs >= 0 && agoMs < gatewayOverlapMs(this.context.periodMs);
  }

  #newLease(speaker: PeerId, silentMs = 0, term?: number, graceMs = 0): Lease {
    const heardAt = this.context.clock.now() - silentMs;
    return { heardAt, attendedAt: this.heartbeat.attentiveMs - silentMs, speaker, graceMs, term };
  }

  /** The linger that the owner's silence has used up. Nothing lapses while its speaker is seen to be alive. */
  #overdueMs(owner: PeerId): number {
    if (this.members.get(this.speakerOf(owner))?.state === "alive") return 0;
    if (this.#forfeited.has(owner)) return Infinity;
    const { heardAt, graceMs } = this.#leaseOf(owner);
    const silentMs = this.context.clock.now() - heardAt - PERIODS.leaseSlack * this.context.periodMs;
    if (silentMs > graceMs) return silentMs;
    // Only a linger of 0 is less: such a record goes with its page.
    const member = this.members.valid(owner);
    return member?.state === "left" && member.isAbrupt ? Number.MIN_VALUE : 0;
  }

  #leaseOf(owner: PeerId): Lease {
    const now = this.context.clock.now();
    let lease = this.entries.get(owner);
    if (!lease) this.entries.set(owner, lease = this.#newLease(owner));
    // Time in transit makes an age look younger than it is, but nobody was heard from after being found dead.
    lease.heardAt = Math.min(
      lease.heardAt <= now ? lease.heardAt : now,
      this.members.departedAt(owner) ?? this.members.departedAt(lease.speaker) ?? now,
    );
    const member = this.members.valid(owner);
    if (member?.state === "left") lease.graceMs = Math.min(member.graceMs, LIMITS.lingerMs);
    return lease;
  }
}
