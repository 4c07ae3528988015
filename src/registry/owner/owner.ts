import type { PeerId } from "../../../actors/address.ts";
import { type HeldRecord, type RecordRef, sameContent } from "../../../actors/record.ts";
import { CoppiceError, messageOf } from "../../base/errors.ts";
import { EVERYTHING, intersect, onlyKey } from "../../base/ranges.ts";
import { Deadline, isRefusal, orNull, type WaitOptions } from "../../base/retry.ts";
import { Topic } from "../../base/topic.ts";
import type { OwnedRecord, Store } from "../../base/ports/store.ts";
import { type AttachedGuest, AttachedGuests } from "./attached-guests.ts";
import { Delivery } from "./delivery.ts";
import { Expiries } from "./expiries.ts";
import { indexEntriesOf, isIndexEntry } from "../model/indexes.ts";
import { type Edit, Journal, ownedFrom, type Transaction } from "./journal.ts";
import { Ledger } from "../table/ledger.ts";
import { checkRoom, DIGESTS, OWNED_RECORDS, REMINDER } from "./protocol.ts";
import type { RegistryParts } from "../parts.ts";
import { serveSource } from "../table/reconcile.ts";
import { type CheckedRegistration, recordOf } from "../model/registration.ts";

const REMIND_AFTER_PERIODS = 1.5;

/** A change to one owner's records. Unless it `renews` them, their `ttl` runs on. */
type Change = Omit<Transaction<never>, "apply"> & { readonly renews: boolean };

/** A peer as the holder of the truth about the records that were registered through it. */
export class Owner {
  /** Its own records and its guests', with their index entries. This alone is taken on trust. */
  readonly table: Ledger;
  /** A listener refuses them all by throwing. */
  readonly registering = new Topic<[registrations: readonly CheckedRegistration[], owner: PeerId]>();
  /** A record was put in the table, or dropped from it. */
  readonly entered = new Topic<[RecordRef, HeldRecord | undefined]>();

  readonly #parts: RegistryParts;
  readonly #journal: Journal | undefined;
  readonly #delivery: Delivery;
  readonly #guests: AttachedGuests;
  readonly #speaksFor = (owner: PeerId): boolean =>
    owner === this.#parts.context.id || this.#guests.has(owner);
  readonly #expiries: Expiries;
  readonly #askedAt = new Map<PeerId, number>();
  #indexes: readonly string[];

  constructor(parts: RegistryParts, store: Store | undefined) {
    const { context, heartbeat, calls, members, ring, proofChecker } = this.#parts = parts;
    this.#indexes = members.self.indexes;
    this.table = new Ledger(ring.placement);
    this.#journal = store && new Journal(context, store, this.table);
    this.#guests = new AttachedGuests(context);
    this.#expiries = new Expiries(context.clock);
    this.#delivery = new Delivery(parts, this.table, this.#guests);
    // Before anything is said: an empty table would tell the hosts that everything was withdrawn.
    this.#enter(this.#signed(proofChecker.writable(store?.loadRecords() ?? [])), []);

    calls.serve(DIGESTS, ({ me, ranges, guests }, host) => {
      members.hear(me);
      this.#askedAt.set(host.id, context.clock.now());
      const granted = intersect(ranges, ring.rangesOf(host.id));
      const asked = new Set([context.id, ...guests]);
      const digests = [context.id, ...this.#guests.ids()]
        .map((owner) => ({ owner, digest: this.table.of(owner).digest(granted) }))
        .filter(({ owner, digest }) => digest !== 0 || asked.has(owner) || this.#guests.hasJustMoved(owner));
      return { granted, digests, ...this.#guests.fieldsFor(digests) };
    });
    serveSource(calls, OWNED_RECORDS, this.table, this.#speaksFor);
    proofChecker.proofsVoided.on(() => context.clock.spawn(this.#signAnew()));
    const withdrawRevoked = (): void => context.clock.spawn(this.#withdrawForRevokedTokens());
    proofChecker.proofsVoided.on(withdrawRevoked);
    // It may have stopped between learning of a revocation and acting on it.
    if (store) context.clock.soon(withdrawRevoked);
    members.forgotten.on((peer) => this.#askedAt.delete(peer));
    heartbeat.pulse.on(() => this.#withdrawUnrenewed());
    heartbeat.period.on(() => {
      this.table.audit();
      this.#remindHosts();
      if (this.#journal) context.clock.spawn(this.#journal.catchUp());
    });
  }

  /** Of one name, or of all. Index entries are left out. */
  records(owner: PeerId, key?: string): HeldRecord[] {
    const span = key === undefined ? EVERYTHING : onlyKey(this.#parts.ring.placement.pointOf(key));
    return this.table.of(owner).within(span).filter((record) => !isIndexEntry(record));
  }

  /** Resolves once every peer can find them. If a home refuses any, all are taken back. */
  async register(
    owner: PeerId,
    registrations: readonly CheckedRegistration[],
    options?: WaitOptions,
  ): Promise<void> {
    this.registering.emit(registrations, owner);
    const refs = registrations.map(({ key, id }) => ({ key, owner, id }));
    let before: (HeldRecord | undefined)[] = [];
    let puts: OwnedRecord[] = [];
    const plan = (): Edit => {
      before = refs.map((ref) => this.table.get(ref));
      puts = registrations.map((given, i) => ownedAs(given, owner, before[i]));
      checkRoom(this.table.of(owner), puts.map(({ record }) => record));
      return { puts, drops: [] };
    };
    try {
      await this.#change(owner, { refs, plan, renews: true }, options);
    } catch (error) {
      if (isRefusal(error)) await this.#takeBack(owner, puts.map(({ record }) => record), before, options);
      throw error;
    }
  }

  /** Enters the table that a guest brings. They were accepted before, so one that a home refuses now takes back nothing. */
  takeOver(
    guest: PeerId,
    registrations: readonly CheckedRegistration[],
    gone: readonly RecordRef[],
  ): Promise<void> {
    this.registering.emit(registrations, guest);
    const puts = registrations.map((given) => ownedAs(given, guest, undefined));
    return this.#change(guest, { refs: [], plan: () => ({ puts, drops: gone }), renews: true });
  }

  /** Changes a record, if it is still there, without renewing its `ttl`. */
  amend(ref: RecordRef, change: (record: HeldRecord) => HeldRecord, { isFact = false } = {}): Promise<void> {
    const plan = (): Edit => {
      const before = this.table.get(ref);
      const after = before && change(before);
      // A service's heartbeats mostly say what is known already.
      return { puts: after && !(isFact && sameContent(before, after)) ? [ownedFrom(after)] : [], drops: [] };
    };
    return this.#change(ref.owner, { refs: [ref], plan, isFact, renews: false });
  }

  withdraw(owner: PeerId, refs: readonly RecordRef[], options?: WaitOptions): Promise<void> {
    return this.#change(owner, { refs, plan: () => ({ puts: [], drops: refs }), renews: true }, options);
  }

  /** Withdraws on this peer's own account those that are still `due` when their turn comes, even if its disk is full. */
  retire(owner: PeerId, refs: readonly RecordRef[], isDue: (record: HeldRecord) => boolean): Promise<void> {
    const plan = (): Edit => ({
      puts: [],
      drops: refs.flatMap((ref) => this.table.get(ref) ?? []).filter(isDue),
    });
    return this.#change(owner, { refs, plan, isFact: true, renews: true });
  }

  /** Tells the homes of all that it loaded. What they miss or refuse now, they compare later, record by record. */
  async announce(deadline: Deadline): Promise<void> {
    try {
      await this.#delivery.send(this.table.within([EVERYTHING]), deadline).catch(orNull);
    } catch (error) {
      if (!isRefusal(error)) throw error;
      this.#parts.context.log("warn", "a home refused a stored record", { error: messageOf(error) });
    }
  }

  /** From now on this peer answers for the guest: what it has not registered here is taken as withdrawn. */
  admitGuest(id: PeerId, guest: AttachedGuest = {}): void {
    this.#guests.add(id, guest);
  }

  /** The guest's records stay in the overlay for their linger, so that it can come back through any peer. */
  dismissGuest(guest: PeerId): void {
    this.#delivery.flush();
    for (const record of this.records(guest)) this.#expiries.set(record, null);
    this.#guests.delete(guest);
    this.table.forget(guest);
  }

  /** Others search by an index only once every member says that it has filled it. */
  async addIndexes(attributes: readonly string[]): Promise<void> {
    const added = [...new Set(attributes)].filter((attribute) => !this.#indexes.includes(attribute));
    if (added.length === 0) return;
    this.#indexes = [...this.#indexes, ...added];
    const records = this.table.owners().flatMap((owner) => this.records(owner));
    const entries = records.flatMap((record) => indexEntriesOf(record, added));
    this.table.apply({ puts: entries, drops: [] });
    const { context, members } = this.#parts;
    await this.#delivery.send(entries, new Deadline(context, { timeoutMs: Infinity }));
    members.updateSelf({ indexes: [...members.self.indexes, ...added] });
  }

  async #change(owner: PeerId, { renews, ...change }: Change, options?: WaitOptions): Promise<void> {
    const { context } = this.#parts;
    const deadline = new Deadline(context, options);
    const isOwn = owner === context.id;
    const apply = ({ puts, drops }: Edit): RecordRef[] =>
      this.#enter(isOwn ? this.#signed(puts) : puts, drops, renews);
    const touched = isOwn && this.#journal
      ? await this.#journal.commit({ ...change, apply })
      : apply(change.plan());
    await this.#delivery.send(touched, deadline);
    if (!this.#speaksFor(owner)) {
      throw new CoppiceError("unreachable", "the guest left before its change was acknowledged");
    }
  }

  /** Puts back what was there `before` each of the refused records, unless a later change has replaced it. */
  async #takeBack(
    owner: PeerId,
    refused: readonly HeldRecord[],
    before: readonly (HeldRecord | undefined)[],
    options?: WaitOptions,
  ): Promise<void> {
    const { context } = this.#parts;
    const plan = (): Edit => {
      const edit = { puts: [] as OwnedRecord[], drops: [] as RecordRef[] };
      refused.forEach((record, i) => {
        const earlier = before[i];
        if (!sameContent(this.table.get(record), record) || sameContent(earlier, record)) return;
        if (!earlier) edit.drops.push(record);
        else {edit.puts.push(
            owner === context.id ? ownedFrom(earlier) : { record: earlier, ttlMs: earlier.ttlMs ?? null },
          );}
      });
      return edit;
    };
    // The caller is told of the refusal. The table is right again either way, and the homes keep to it.
    const undoing = this.#change(owner, { refs: refused, plan, isFact: true, renews: true }, options);
    context.clock.spawn(undoing);
    await Promise.allSettled([undoing]);
  }

  #signed(puts: readonly OwnedRecord[]): readonly OwnedRecord[] {
    return this.#parts.proofChecker.sign(puts, (ref) => this.table.get(ref));
  }

  /** The overlay drops what was signed under a revoked token, though this peer may have another by now. */
  async #signAnew(): Promise<void> {
    const { context, proofChecker } = this.#parts;
    const voided = this.records(context.id).filter((record) => proofChecker.isRevoked(record));
    const puts = this.#signed(proofChecker.writable(voided.map((record) => ({ record, ttlMs: null }))));
    await this.#delivery.send(this.#enter(puts, [], false), new Deadline(context));
  }

  async #withdrawForRevokedTokens(): Promise<void> {
    const { context, proofChecker } = this.#parts;
    const isRevoked = (record: HeldRecord): boolean => proofChecker.wasForRevokedToken(record);
    // A record of that token may still be on its way to the table.
    await this.#journal?.settled();
    await this.retire(context.id, this.records(context.id).filter(isRevoked), isRevoked);
  }

  /** Returns all that it touched in the table. */
  #enter(puts: readonly OwnedRecord[], drops: readonly RecordRef[], renews = true): RecordRef[] {
    const touched: RecordRef[] = [];
    const set = (ref: RecordRef, record: HeldRecord | undefined): void => {
      this.table.set(ref, record);
      touched.push(ref);
    };
    const replace = (ref: RecordRef, record: HeldRecord | undefined, ttlMs: number | null): void => {
      const old = this.#indexes.length > 0 ? this.table.get(ref) : undefined;
      const entries = record ? indexEntriesOf(record, this.#indexes) : [];
      set(ref, record);
      for (const entry of entries) set(entry, entry);
      for (const stale of old ? indexEntriesOf(old, this.#indexes) : []) {
        if (!entries.some(({ key }) => key === stale.key)) set(stale, undefined);
      }
      if (renews) this.#expiries.set(ref, ttlMs);
      this.entered.emit(ref, record);
    };
    const { members } = this.#parts;
    if (puts.length > 0 && !members.self.owns) members.updateSelf({ owns: true });
    for (const ref of drops) replace(ref, undefined, null);
    for (const { record, ttlMs } of puts) replace(record, record, ttlMs);
    return touched;
  }

  #withdrawUnrenewed(): void {
    for (const [owner, refs] of Map.groupBy(this.#expiries.due(), ({ owner }) => owner)) {
      this.#parts.context.clock.spawn(this.retire(owner, refs, (record) => this.#expiries.isDue(record)));
    }
  }

  #remindHosts(): void {
    const { context, messenger, ring } = this.#parts;
    const homes = new Set<PeerId>();
    for (const owner of this.table.owners()) {
      const records = this.table.of(owner);
      // One record from each home's stretch is enough.
      for (let record = records.first(EVERYTHING); record;) {
        const [arc] = ring.arcsOver({ from: ring.placement.pointOf(record.key), to: null });
        if (arc) homes.add(arc.peer);
        record = arc?.range.to ? records.first({ from: arc.range.to, to: null }) : undefined;
      }
    }
    const since = context.clock.now() - REMIND_AFTER_PERIODS * context.periodMs;
    for (const home of homes) if (!(this.#askedAt.get(home)! > since)) messenger.send(home, REMINDER, null);
  }
}

function ownedAs(given: CheckedRegistration, owner: PeerId, previous: HeldRecord | undefined): OwnedRecord {
  return { record: recordOf(given, owner, previous), ttlMs: given.ttlLeftMs ?? given.ttlMs };
}
