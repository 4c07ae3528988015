import type { PeerId } from "../../../actors/address.ts";
import type { PeerContext } from "../../base/context.ts";
import { unreachable } from "../../base/errors.ts";
import { sample } from "../../base/random.ts";
import { isBarren, type KeyRange, onlyKey, subtract } from "../../base/ranges.ts";
import { Deadline, orNull } from "../../base/retry.ts";
import { patienceMs } from "../../base/timings.ts";
import { idsOf, isLive } from "../../overlay/member.ts";
import type { MemberTable } from "../../overlay/member-table.ts";
import type { Transport } from "../../transport/transport.ts";
import type { Change } from "../model/schemas.ts";
import type { Reconciler } from "../table/reconcile.ts";
import type { Copies } from "./copies.ts";
import type { HomeRecords } from "./home-records.ts";
import type { Leases } from "./leases.ts";
import { DIGESTS, OWNED_RECORDS, REMINDER } from "./owner-protocol.ts";
import { changingHands, type RangeOwnership } from "./range-ownership.ts";

/** Each period, so many members are asked whether they speak for so many of the guests that have no gateway. */
const SEARCH = { members: 4, guests: 256 };

/** Keeps a home's records to their owners' word, and so takes ranges from the state `syncing` to `vouched`. */
export class OwnerSync {
  readonly #syncing = new Set<PeerId>();
  /** The members that have yet to be asked about the guests without a gateway, in this round of the search. */
  #toSearch: PeerId[] = [];

  constructor(
    private readonly context: PeerContext,
    private readonly transport: Transport,
    private readonly members: MemberTable,
    private readonly reconciler: Reconciler,
    private readonly leases: Leases,
    private readonly ownership: RangeOwnership,
    private readonly hosted: HomeRecords,
    private readonly copies: Copies,
  ) {
    transport.messenger.on(REMINDER, (_, speaker) => this.#syncWith(speaker.id));
    // Each of these is a reason to think that an owner's word has been missed.
    transport.messenger.broke.on((peer) => ownership.doubt(peer));
    leases.moved.on((guest, from, to) => {
      // The former gateway was still to vouch for the guest's records, and the new one may have answered before it came.
      const records = hosted.ledger.of(guest);
      ownership.doubt(to, ownership.rangesInDoubtAbout(from).filter((range) => records.first(range)));
    });
    members.changed.on((member, before) => {
      if (!isLive(member)) ownership.tell("MEMBER_LOST", member.id);
      // In a large overlay someone is always joining, and every range would always be in doubt.
      else if (!before && !member.owns && members.isLarge) return;
      else if (isLive(before) && member.session === before!.session) return;
      else if (!members.isLarge || !ownership.ranges.every(isBarren)) ownership.doubt(member.id);
    });
  }

  withDoubted(): void {
    for (const member of this.ownership.doubtedMembers()) this.#syncWith(member);
  }

  /** The comparison also renews their leases. */
  withAllOwners(): void {
    const owners = this.hosted.ledger.owners();
    this.leases.keepOnly(new Set([...owners, ...this.copies.ledger.owners()]));
    this.#searchForGateways();
    for (const owner of owners) this.#syncWith(this.leases.speakerOf(owner));
    this.withDoubted();
  }

  /** Compares digests with a member, and goes on until there is no doubt about it. */
  #syncWith(member: PeerId, strays: readonly PeerId[] = []): void {
    if (!this.members.isLive(member)) return this.ownership.tell("MEMBER_LOST", member);
    if (this.#syncing.has(member)) return;
    this.#syncing.add(member);
    this.context.clock.spawn(this.#syncUntilSure(member, strays).finally(() => this.#syncing.delete(member)));
  }

  async #syncUntilSure(member: PeerId, strays: readonly PeerId[]): Promise<void> {
    const backoff = new Deadline(this.context, { timeoutMs: Infinity });
    while (this.members.isLive(member)) {
      await this.#compare(member, strays).catch(orNull);
      if (!this.ownership.isInDoubtAbout(member)) return;
      await backoff.pause();
    }
    this.ownership.tell("MEMBER_LOST", member);
  }

  async #compare(speaker: PeerId, strays: readonly PeerId[]): Promise<void> {
    const { leases, hosted, ownership } = this;
    ownership.tell("ASKED", speaker);
    const ranges = [...ownership.writable];
    // A member that was out of touch may have become any guest's gateway meanwhile.
    const guests = this.#hostedGuests().filter((guest) =>
      leases.speakerOf(guest) === speaker || ownership.isInDoubtAbout(speaker)
    );
    const request = { me: this.members.self, ranges, guests: [...guests, ...strays] };
    const { granted, differing } = await this.transport.calls.callAndUse(
      speaker,
      DIGESTS,
      request,
      patienceMs(this.context),
      ({ granted, ...reply }) => {
        const differing = leases.renewAll(speaker, reply, guests)
          .filter(({ owner, digest }) => hosted.ledger.of(owner).digest(granted) !== digest);
        // Where the owner sees another home, it sends its writes there.
        ownership.doubt(speaker, subtract(ranges, granted));
        return { granted, differing };
      },
    );

    for (const { owner } of differing) {
      const apply = (change: Change, span: KeyRange): Promise<void> => {
        if (leases.speakerOf(owner) !== speaker) throw unreachable("the guest has moved");
        return this.#correct(speaker, change, span);
      };
      await this.reconciler.pull(
        { peer: speaker, source: OWNED_RECORDS, owner, into: hosted.ledger, apply },
        granted,
      );
    }
    if (ownership.isInDoubtAbout(speaker)) await hosted.landed();
    ownership.tell("SYNCED", speaker, granted);
  }

  #correct(speaker: PeerId, change: Change, span: KeyRange): Promise<void> {
    const { placement } = this.members.ring;
    if (subtract([span], this.ownership.writable).length > 0) throw changingHands();
    // Until it has landed, the nodes are known to be wrong.
    this.ownership.doubt(
      speaker,
      [...change.puts, ...change.drops].map(({ key }) => onlyKey(placement.pointOf(key))),
    );
    this.context.clock.spawn(this.copies.forward(change));
    return this.hosted.apply(change);
  }

  /** A gateway only tells a home of the records that its guest has. One that the guest no longer has must be asked after. */
  #searchForGateways(): void {
    const { members, leases } = this;
    const strays = this.#hostedGuests().filter((guest) => !members.isLive(leases.speakerOf(guest)));
    if (strays.length === 0) return;
    if (this.#toSearch.length === 0) this.#toSearch = idsOf(members.live());
    const some = sample(this.context.random, strays, SEARCH.guests);
    for (const member of this.#toSearch.splice(0, SEARCH.members)) this.#syncWith(member, some);
  }

  #hostedGuests(): PeerId[] {
    return this.hosted.ledger.owners().filter((owner) => !this.members.get(owner));
  }
}
