import type { PeerId } from "../../../actors/address.ts";
import { identityOf, type RecordRef } from "../../../actors/record.ts";
import { requireWriting } from "../../auth/grant.ts";
import type { PeerContext } from "../../base/context.ts";
import { CoppiceError, forbidden, limitExceeded, messageOf, quote } from "../../base/errors.ts";
import type { Heartbeat } from "../../base/heartbeat.ts";
import { LIMITS } from "../../base/limits.ts";
import { pick, sample } from "../../base/random.ts";
import type { WaitOptions } from "../../base/retry.ts";
import { guestSilenceMs } from "../../base/timings.ts";
import type { Member } from "../../overlay/member.ts";
import type { Overlay } from "../../overlay/overlay.ts";
import { isIndexEntry } from "../../registry/model/indexes.ts";
import {
  type CheckedRegistration,
  checkRegistration,
  DEFAULT_LINGER_MS,
  recordOf,
} from "../../registry/model/registration.ts";
import type { MemberOwner } from "../../registry/owner/member-owner.ts";
import type { ProofChecker } from "../../registry/table/proof-checker.ts";
import type { Card } from "../../transport/card.ts";
import type { Sender } from "../../transport/messenger.ts";
import type { Transport } from "../../transport/transport.ts";
import type { Reads } from "../core.ts";
import { GuestLinks } from "./guest-links.ts";
import { sizeOf, withinPageBytes } from "./pages.ts";
import * as wire from "./protocol.ts";
import { ServedWatch } from "./served-watch.ts";

interface Guest {
  readonly id: PeerId;
  readonly watches: Map<number, ServedWatch>;
  /** In attentive time. */
  heardAt: number;
  /** It has said something since it attached, and so knows that this is its gateway. */
  isConfirmed?: boolean;
}

const HOSTS_PER_NEWS = 4;
const ZONES_PER_NEWS = 12;
export const NEWS_PER_TURN = 100;
const MOST_LEFT_OUT = 32;

/** A member's service to guests: it holds their records as their owner would, and reads the tree for them. */
export class Gateway {
  readonly guestLinks: GuestLinks;

  readonly #guests = new Map<PeerId, Guest>();
  #isClosed = false;
  #isSendingNews = false;

  constructor(
    private readonly context: PeerContext,
    private readonly transport: Transport,
    private readonly heartbeat: Heartbeat,
    private readonly overlay: Pick<Overlay, "members" | "geography">,
    private readonly proofChecker: ProofChecker,
    private readonly owner: MemberOwner,
    private readonly reads: Reads,
  ) {
    const { calls, messenger, links } = transport;
    const { members, geography } = overlay;
    const guestLinks = this.guestLinks = new GuestLinks(context, heartbeat, messenger, members, links);

    calls.serve(wire.ATTACH, (attach, sender) => {
      this.#charge(wire.ATTACH, attach, sender);
      return this.#attach(sender, attach);
    });
    messenger.on(wire.HERE, (_, { id }) => this.#heardFrom(id) ?? messenger.note(id, wire.DISMISSED, null));
    messenger.on(wire.UNWATCH, (watch, { id }) => this.#guests.get(id)?.watches.get(watch)?.end());
    // It gave up on attaching here. Its next gateway may be a released one, with no term to outrank this one's.
    links.lost.on((id, reason) => {
      const guest = this.#guests.get(id);
      if (guest && !guest.isConfirmed && reason === wire.MOVED_ON) this.#dismiss(guest);
    });

    const inTurn = <Reply>(guest: PeerId, size: number, read: () => Promise<Reply>): Promise<Reply> =>
      guestLinks.readsOf(guest).run(size, read);
    this.#serve(wire.DETACH, (_, guest) => this.#detach(guest));
    for (const procedure of [wire.FIND, wire.QUERY]) {
      this.#serve(
        procedure,
        ({ query, timeoutMs }, { id }) =>
          inTurn(
            id,
            sizeOf(query),
            async () => withinPageBytes(await reads.find(query, { timeoutMs }), query),
          ),
      );
    }
    this.#serve(wire.COUNT, async ({ query, timeoutMs }, { id }) => {
      const size = sizeOf({ name: query.name, limit: LIMITS.largestPage });
      const { groups, ...counted } = await inTurn(id, size, () => reads.count(query, { timeoutMs }));
      return [counted, groups ? Object.entries(groups) : null] as const satisfies unknown[];
    });
    this.#serve(wire.LOCATE, async (records) => {
      const locator = await reads.locator();
      await locator.refresh(records);
      return records.map(({ owner }) => locator.of(owner));
    });
    calls.serve(wire.ZONE, () => geography.zone);
    this.#serve(wire.COMPLETE, ({ query, timeoutMs }, { id }) => {
      return inTurn(id, sizeOf({ limit: query.limit }), () => reads.complete(query, { timeoutMs }));
    });
    this.#serve(wire.PEERS, (options, { id }) => inTurn(id, LIMITS.largestPage, () => reads.peers(options)));
    this.#serve(wire.WRITE, ({ puts, drops, timeoutMs }, { id: owner }, sender) => {
      const refs = drops.map((ref) => ({ ...ref, owner }));
      return this.#write(owner, this.#checked(puts, sender), refs, { timeoutMs });
    });
    this.#serve(wire.WATCH, ({ watch, query }, { watches }) => {
      watches.get(watch)?.end();
      if (watches.size >= wire.GUEST_LIMITS.watches) throw tooMany("watches");
      watches.set(watch, new ServedWatch(reads.watch(query), context.clock, () => watches.delete(watch)));
      return null;
    });
    this.#serve(wire.PULL, (number, { watches }) => {
      const watch = watches.get(number);
      if (!watch) throw new CoppiceError("unreachable", "the watch has ended");
      return watch.pull();
    });
  }

  /** How many guests are attached. */
  get size(): number {
    return this.#guests.size;
  }

  has(guest: PeerId): boolean {
    return this.#guests.has(guest);
  }

  sendNews(): void {
    if (this.size > 0 && !this.#isSendingNews) this.context.clock.spawn(this.#sendNews());
  }

  /** Thousands of writes in one turn would keep handshakes and probes waiting for seconds. */
  async #sendNews(): Promise<void> {
    const draw = this.#newsDrawer();
    let sent = 0;
    this.#isSendingNews = true;
    try {
      for (const id of this.#guests.keys()) {
        this.transport.messenger.note(id, wire.NEWS, draw());
        if (++sent % NEWS_PER_TURN === 0) await this.context.clock.nextTurn();
      }
    } finally {
      this.#isSendingNews = false;
    }
  }

  /** Says goodbye for a guest whose page has gone. */
  seeOff(id: PeerId): void {
    const guest = this.#guests.get(id);
    if (guest) this.context.clock.spawn(this.#detach(guest));
  }

  /** Sends its guests elsewhere at once, while their records still have this peer to speak for them. */
  close(): void {
    this.#isClosed = true;
    this.guestLinks.dropAll("the gateway is leaving");
  }

  #serve<Request, Reply>(
    procedure: wire.Priced<Request, Reply>,
    serve: (request: Request, guest: Guest, sender: Sender) => Reply | Promise<Reply>,
  ): void {
    this.transport.calls.serve(procedure, (request, sender) => {
      const guest = this.#heardFrom(sender.id);
      if (!guest || this.#isClosed) throw this.#notServing();
      this.#charge(procedure, request, sender);
      return serve(request, guest, sender);
    });
  }

  #charge<Request>({ cost }: wire.Priced<Request, unknown>, request: Request, { id, guest }: Sender): void {
    if (!guest) throw forbidden("a member cannot be a guest too");
    if (cost && !this.guestLinks.charge(id, cost(request))) throw this.#notServing();
  }

  #heardFrom(id: PeerId): Guest | undefined {
    const guest = this.#guests.get(id);
    if (guest) Object.assign(guest, { heardAt: this.heartbeat.attentiveMs, isConfirmed: true });
    return guest;
  }

  #attach(sender: Sender, { records, mandate, term }: wire.Attach): wire.News {
    const { context, overlay: { members }, heartbeat, proofChecker } = this;
    const { id } = sender;
    if (!proofChecker.maySpeakFor(id, context.id, mandate)) {
      throw forbidden("a guest must sign for its gateway");
    }
    if (members.get(id)) throw forbidden("a guest cannot use a member's id");
    if (this.#isClosed || members.self.position === null) throw this.#notServing();
    const { guests = wire.GUEST_LIMITS.guestsPerGateway } = this.transport.links.limits;
    if (!this.#guests.has(id) && this.size >= guests) {
      throw limitExceeded(
        `peer ${context.id} has ${this.size} guests, which is the limit; raise --max-guests`,
      );
    }
    const table = this.#soundOnes(records, sender);
    const guest: Guest = { id, watches: new Map(), heardAt: heartbeat.attentiveMs };
    const silentMs = (): number => heartbeat.attentiveMs - guest.heardAt;
    this.owner.admitGuest(id, { term, mandate, silentMs }, table);
    for (const watch of this.#guests.get(id)?.watches.values() ?? []) watch.end();
    this.#guests.set(id, guest);
    return this.#newsDrawer()();
  }

  /** One record that this peer cannot take must not keep the guest, and all its others, out. */
  #soundOnes(entries: readonly wire.SentEntry[], sender: Sender): CheckedRegistration[] {
    const errors: unknown[] = [];
    const sound = entries.flatMap((entry) => {
      try {
        // Each bad one may cost a signature that the guest was not charged for.
        return errors.length < MOST_LEFT_OUT ? this.#checked([entry], sender) : [];
      } catch (error) {
        return (errors.push(error), []);
      }
    });
    if (errors.length === MOST_LEFT_OUT) throw errors[0];
    for (const error of errors.slice(0, 1)) {
      const fields = { peer: sender.id, records: errors.length, error: messageOf(error) };
      this.context.log("warn", "records of a guest left out", fields);
    }
    return sound;
  }

  #checked(entries: readonly wire.SentEntry[], { id: owner, grant }: Sender): CheckedRegistration[] {
    return entries.map(({ registration, ttlLeftMs, proof, maintenance = null }) => {
      const checked = { ...checkRegistration(registration), ttlLeftMs, maintenance, ...(grant && { proof }) };
      wire.refuseChecks(checked);
      requireWriting(grant, [checked.name]);
      if (this.proofChecker.isGenuine(recordOf(checked, owner, undefined))) return checked;
      throw forbidden(`the record ${quote(checked.name)} lacks its owner's proof`);
    });
  }

  #write(
    owner: PeerId,
    checked: readonly CheckedRegistration[],
    drops: readonly RecordRef[],
    options?: WaitOptions,
  ): Promise<null> {
    const isHeld = ({ key, id }: Omit<RecordRef, "owner">): boolean =>
      this.owner.table.get({ key, owner, id }) !== undefined;
    const distinct = (refs: readonly Omit<RecordRef, "owner">[]): number =>
      new Set(refs.map(({ key, id }) => identityOf({ key, owner, id }))).size;
    const added = distinct(checked.filter((record) => !isHeld(record)));
    const freed = distinct(drops.filter((ref) => isHeld(ref) && !isIndexEntry(ref)));
    if (added > 0 && this.owner.table.of(owner).size + added - freed > wire.GUEST_LIMITS.records) {
      throw tooMany("records");
    }
    return Promise.all([
      this.owner.register(owner, checked, options),
      this.owner.withdraw(owner, drops, options),
    ]).then(() => null);
  }

  async #detach(guest: Guest): Promise<null> {
    // Whoever asked for a long linger wants the record to outlive its owner.
    const fleeting = this.owner.records(guest.id).filter(({ lingerMs }) => lingerMs <= DEFAULT_LINGER_MS);
    try {
      await this.owner.withdraw(guest.id, fleeting);
    } finally {
      // One that was taken for gone may be back already.
      if (this.#guests.get(guest.id) === guest) this.#dismiss(guest);
    }
    return null;
  }

  #dismiss({ id, watches }: Guest): void {
    for (const watch of watches.values()) watch.end();
    this.#guests.delete(id);
    this.owner.dismissGuest(id);
  }

  dismissSilent(): void {
    const { context, heartbeat } = this;
    for (const guest of this.#guests.values()) {
      if (heartbeat.attentiveMs - guest.heardAt <= guestSilenceMs(context.periodMs)) continue;
      this.#dismiss(guest);
      this.transport.links.drop(guest.id, "the guest was silent");
    }
  }

  /** Its guests may have moved on while it did not run. What they sent, and what it was sending for them, may be stale. */
  dismissAll(): void {
    const { messenger } = this.transport;
    const hadRecords = this.#guests.keys().some((id) => !this.owner.table.of(id).isEmpty);
    for (const guest of this.#guests.values()) this.#dismiss(guest);
    this.guestLinks.dropAll("the gateway has stalled");
    for (const [peer, stream] of hadRecords ? messenger.streams : []) {
      if (!stream.isIdle) messenger.reset(peer);
    }
  }

  /** With the members that could be gateways there: tabs only where there are no others. */
  #otherZones(): [zone: string, hosts: Member[]][] {
    const { members, geography: { places, zone: own } } = this.overlay;
    const hosts = members.liveOthers().filter(({ id, position }) => position !== null && members.valid(id));
    const zones = Map.groupBy(hosts, ({ id }) => places.get(id)?.zone ?? own);
    zones.delete(own);
    return [...zones].map(([zone, all]) => {
      const servers = all.filter(({ kind }) => kind !== "browser");
      return [zone, servers.length > 0 ? servers : all];
    });
  }

  /** Each guest is told of other hosts. The member table is gone through once for them all. */
  #newsDrawer(): () => wire.News {
    const { context, overlay: { members, geography } } = this;
    const { peers, unreachable } = this.reads.standing();
    const [others, otherZones] = [members.liveOthers(), this.#otherZones()];
    return () => {
      const hosts = sample(context.random, others, HOSTS_PER_NEWS)
        .flatMap(({ id }) => members.valid(id) ?? [])
        .map(cardOf);
      const zones = sample(context.random, otherZones, ZONES_PER_NEWS)
        .map(([zone, hosts]): [string, Card] => [zone, cardOf(pick(context.random, hosts))]);
      return { periodMs: context.periodMs, peers, unreachable, hosts, zone: geography.zone, zones };
    };
  }

  #notServing(): CoppiceError {
    return new CoppiceError("no_host", `peer ${this.context.id} is not this guest's gateway`);
  }
}

function cardOf({ id, session, kind, address, links, guest }: Member): Card {
  return { id, session, kind, address, links, guest };
}

function tooMany(what: "records" | "watches"): CoppiceError {
  return limitExceeded(`a guest is limited to ${wire.GUEST_LIMITS[what]} ${what}`);
}
