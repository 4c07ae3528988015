import type { PeerId } from "../../../actors/address.ts";
import type { HeldRecord, RecordRef } from "../../../actors/record.ts";
import { CoppiceError } from "../../base/errors.ts";
import { sample } from "../../base/random.ts";
import { anyContains, hull, type KeyRange, onlyKey, subtract } from "../../base/ranges.ts";
import { Deadline, orNull } from "../../base/retry.ts";
import { isLive } from "../../overlay/member.ts";
import type { GuestFields } from "../owner/attached-guests.ts";
import type { Copies } from "./copies.ts";
import { checkRoom, DIGESTS, OWNED_RECORDS, REMINDER, WRITE } from "../owner/protocol.ts";
import type { RegistryParts } from "../parts.ts";
import { patienceMs, reconcile } from "../table/reconcile.ts";
import type { Change, OwnerDigest } from "../model/schemas.ts";

/** Each period, so many members are asked whether they speak for so many of the guests that have no gateway. */
const SEARCH = { members: 4, guests: 256 };

/** A peer as the home of other peers' records: it takes their writes, and keeps to their word. */
export class Home {
  readonly #parts: RegistryParts;
  readonly #copies: Copies;
  readonly #syncing = new Set<PeerId>();
  /** The members that have yet to be asked about the guests without a gateway, in this round of the search. */
  #toSearch: PeerId[] = [];
  /** Where records of owners that cannot be asked have gone missing. */
  #orphaned: KeyRange | null = null;

  constructor(parts: RegistryParts, copies: Copies) {
    const { context, heartbeat, calls, messenger, members, sweep, hosted, ownership } = this.#parts = parts;
    this.#copies = copies;

    calls.serve(WRITE, (write, speaker) => this.#write(write, speaker.id));
    messenger.on(REMINDER, (_, speaker) => this.sync(speaker.id));

    // Each of these is a reason to think that an owner's word has been missed.
    hosted.disturbed.on((ref, lost) => this.#question(ref, lost));
    messenger.broke.on((peer) => ownership.doubt(peer));
    heartbeat.stalled.on(() => ownership.claim(ownership.ranges));
    members.changed.on((member, before) => {
      if (!isLive(member)) ownership.excuse(member.id);
      // In a large overlay someone is always joining, and every range would always be in doubt.
      else if (!before && !member.owns && members.isLarge) return;
      else if (!isLive(before) || member.session !== before?.session) ownership.doubt(member.id);
    });

    const syncDoubtedSoon = context.clock.coalesce(() =>
      ownership.doubtedMembers().forEach((member) => this.sync(member))
    );
    ownership.doubted.on(syncDoubtedSoon);
    ownership.changed.on(() => hosted.abandon((key) => !ownership.isHomeTo(key)));
    sweep.visited.on((node) => hosted.auditNode(node));
    heartbeat.pulse.on(() => {
      hosted.resendOverdue();
      this.#expire();
    });
    heartbeat.period.on(() => this.#renewLeases());
  }

  /** Compares digests with a member, and goes on until there is no doubt about it. */
  sync(member: PeerId, strays: readonly PeerId[] = []): void {
    const { context, members, ownership } = this.#parts;
    if (!members.isLive(member)) return ownership.excuse(member);
    if (this.#syncing.has(member)) return;
    this.#syncing.add(member);
    context.clock.spawn(this.#syncUntilSure(member, strays).finally(() => this.#syncing.delete(member)));
  }

  async #syncUntilSure(member: PeerId, strays: readonly PeerId[]): Promise<void> {
    const { context, members, ownership } = this.#parts;
    const backoff = new Deadline(context, { timeoutMs: Infinity });
    while (members.isLive(member)) {
      await this.#exchange(member, strays).catch(orNull);
      if (!ownership.isInDoubtAbout(member)) return;
      await backoff.pause();
    }
    ownership.excuse(member);
  }

  async #exchange(speaker: PeerId, strays: readonly PeerId[]): Promise<void> {
    const { context, calls, members, leases, hosted, ownership } = this.#parts;
    const { serial } = ownership;
    const ranges = [...ownership.held];
    // A member that was out of touch may have become any guest's gateway meanwhile.
    const guests = this.#hostedGuests().filter((guest) =>
      leases.speakerOf(guest) === speaker || ownership.isInDoubtAbout(speaker)
    );
    const request = { me: members.self, ranges, guests: [...guests, ...strays] };
    const { granted, differing } = await calls.callAndUse(
      speaker,
      DIGESTS,
      request,
      patienceMs(context),
      (reply) => {
        const digests = this.#renew(speaker, reply, guests);
        const differing = digests.filter(({ owner, digest }) =>
          hosted.ledger.of(owner).digest(reply.granted) !== digest
        );
        // Where the owner sees another home, it sends its writes there.
        ownership.doubt(speaker, subtract(ranges, reply.granted));
        return { granted: reply.granted, differing };
      },
    );

    for (const { owner } of differing) {
      const apply = (change: Change, span: KeyRange): Promise<void> => {
        if (subtract([span], ownership.held).length > 0) throw moved();
        if (leases.speakerOf(owner) !== speaker) throw new CoppiceError("unreachable", "the guest has moved");
        // Until it has landed, the nodes are known to be wrong.
        ownership.doubt(speaker, [...change.puts, ...change.drops].map((ref) => this.#rangeOf(ref)));
        context.clock.spawn(this.#copies.forward(change));
        return hosted.apply(change);
      };
      await reconcile(this.#parts, {
        peer: speaker,
        source: OWNED_RECORDS,
        owner,
        into: hosted.ledger,
        apply,
      }, granted);
    }
    if (ownership.isInDoubtAbout(speaker)) await hosted.landed();
    ownership.settle(speaker, granted, serial);
  }

  /** Returns the digests of those that the speaker may speak for. A guest that moved is its new peer's. */
  #renew(
    speaker: PeerId,
    { digests, mandates, attachments }: GuestFields & { digests: readonly OwnerDigest[] },
    guests: readonly PeerId[],
  ): OwnerDigest[] {
    const { leases, proofChecker } = this.#parts;
    const theirs = digests.filter(({ owner }) =>
      leases.mayTakeOver(owner, speaker, attachments?.[owner]?.term) &&
      proofChecker.maySpeakFor(owner, speaker, mandates?.[owner])
    );
    const named = new Set(theirs.map(({ owner }) => owner));
    for (const owner of named) leases.renew(owner, speaker, attachments?.[owner]);
    for (const guest of guests) {
      if (!named.has(guest) && leases.speakerOf(guest) === speaker) leases.disown(guest);
    }
    return theirs;
  }

  async #write({ mandates, attachments, puts, drops }: Change & GuestFields, speaker: PeerId): Promise<null> {
    const { context, proofChecker } = this.#parts;
    const impersonated = ownersIn({ puts, drops }).find((owner) =>
      !proofChecker.maySpeakFor(owner, speaker, mandates?.[owner])
    );
    if (impersonated) throw new CoppiceError("forbidden", `only peer ${impersonated} may change its records`);
    const toCheck = speaker === context.id ? [] : puts;
    await proofChecker.withGenuine(speaker, toCheck, (genuine) => {
      if (genuine.length === toCheck.length) return this.#accept({ puts, drops }, speaker, attachments);
      throw new CoppiceError(
        "forbidden",
        "a record lacks its owner's proof, under a token that covers its name",
      );
    });
    return null;
  }

  #accept(given: Change, speaker: PeerId, attachments: GuestFields["attachments"]): Promise<unknown> {
    const { ring, leases, hosted, ownership } = this.#parts;
    // Passed over and not refused: the guest no longer waits for it, and the rest of the write is other owners'.
    const isCurrent = ({ owner }: RecordRef): boolean =>
      !leases.isFormerGateway(owner, speaker, attachments?.[owner]?.term);
    const change = attachments
      ? { puts: given.puts.filter(isCurrent), drops: given.drops.filter(isCurrent) }
      : given;
    const owners = ownersIn(change);
    for (const owner of owners) checkRoom(hosted.ledger.of(owner), change.puts);

    const { held } = ownership;
    const isHeld = ({ key }: RecordRef): boolean => anyContains(held, ring.placement.pointOf(key));
    if (!change.puts.every(isHeld) || !change.drops.every(isHeld)) throw moved();
    for (const owner of owners) leases.renew(owner, speaker, attachments?.[owner]);
    return Promise.all([this.#copies.forward(change), hosted.apply(change)]);
  }

  #question(ref: RecordRef, lost: boolean): void {
    const { context, members, leases, hosted, ownership, proofChecker } = this.#parts;
    if (!ownership.isHomeTo(ref.key)) return;
    const held = hosted.ledger.get(ref);
    // It would spoil every answer that it is in, and there may be no owner to put it right.
    const isForged = held !== undefined && !proofChecker.isGenuine(held);
    if (isForged) context.clock.soon(() => this.#dropForged(held));
    const speaker = leases.speakerOf(ref.owner);
    const range = this.#rangeOf(ref);
    if (members.isLive(speaker)) return ownership.doubt(speaker, [range]);
    // With no owner to ask, the copies have the last word. Watchers hear of it either way.
    ownership.doubt(context.id, [range]);
    if (!lost && !isForged) return;
    if (!this.#orphaned) {
      context.clock.soon(() => {
        ownership.claim([this.#orphaned!]);
        this.#orphaned = null;
      });
    }
    this.#orphaned = hull([this.#orphaned ?? range, range]);
  }

  #dropForged(record: HeldRecord): void {
    const { context, hosted } = this.#parts;
    if (hosted.ledger.get(record) === record) {
      context.clock.spawn(hosted.apply({ puts: [], drops: [record] }));
    }
  }

  #expire(): void {
    const { context, leases, hosted, ownership } = this.#parts;
    this.#copies.ledger.apply({ puts: [], drops: leases.lapsedIn(this.#copies.ledger) });
    const drops = leases.lapsedIn(hosted.ledger);
    if (drops.length === 0) return;
    context.counters.add("records_expired", "", drops.length);
    // An owner that is only suspected may yet speak up.
    for (const owner of new Set(drops.map(({ owner }) => owner))) ownership.doubt(leases.speakerOf(owner));
    context.clock.spawn(hosted.apply({ puts: [], drops }));
  }

  #renewLeases(): void {
    const { leases, hosted, ownership } = this.#parts;
    hosted.auditLedger();
    const owners = hosted.ledger.owners();
    leases.keepOnly(new Set([...owners, ...this.#copies.ledger.owners()]));
    this.#searchForGateways();
    for (const member of [...owners.map((owner) => leases.speakerOf(owner)), ...ownership.doubtedMembers()]) {
      this.sync(member);
    }
  }

  /** A gateway only tells a home of the records that its guest has. One that the guest no longer has must be asked after. */
  #searchForGateways(): void {
    const { context, members, leases } = this.#parts;
    const strays = this.#hostedGuests().filter((guest) => !members.isLive(leases.speakerOf(guest)));
    if (strays.length === 0) return;
    if (this.#toSearch.length === 0) this.#toSearch = members.live().map(({ id }) => id);
    const some = sample(context.random, strays, SEARCH.guests);
    for (const member of this.#toSearch.splice(0, SEARCH.members)) this.sync(member, some);
  }

  #hostedGuests(): PeerId[] {
    const { members, hosted } = this.#parts;
    return hosted.ledger.owners().filter((owner) => !members.get(owner));
  }

  #rangeOf({ key }: RecordRef): KeyRange {
    return onlyKey(this.#parts.ring.placement.pointOf(key));
  }
}

function ownersIn({ puts, drops }: Change): PeerId[] {
  return [...new Set([...puts, ...drops].map(({ owner }) => owner))];
}

function moved(): CoppiceError {
  return new CoppiceError("unreachable", "the name's range is changing hands");
}
