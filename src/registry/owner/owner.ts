import type { PeerId } from "../../../actors/address.ts";
import { type HeldRecord, type RecordRef, sameContent } from "../../../actors/record.ts";
import type { PeerContext } from "../../base/context.ts";
import type { OwnedRecord } from "../../base/ports.ts";
import { EVERYTHING, onlyKey } from "../../base/ranges.ts";
import { Deadline, isRefusal, type WaitOptions } from "../../base/retry.ts";
import { Topic } from "../../base/topic.ts";
import type { Placement } from "../../overlay/placement.ts";
import { indexEntriesOf, isIndexEntry } from "../model/indexes.ts";
import { type CheckedRegistration, recordOf } from "../model/registration.ts";
import { Ledger } from "../table/ledger.ts";
import type { ProofChecker } from "../table/proof-checker.ts";
import { Expiries } from "./expiries.ts";
import { type Disk, type Edit, type Journal, ownedFrom, type Transaction } from "./journal.ts";

/** A change to one owner's records. Unless it `renews` them, their `ttl` runs on. */
type Change = Omit<Transaction<never>, "apply"> & { readonly renews: boolean };

type Earlier = { readonly record: HeldRecord | undefined; readonly expiresAt: number };

/** The truth about the records that were registered through a peer. Members and guests differ in how they publish it. */
export abstract class Owner {
  /** With the records' index entries. This alone is taken on trust. */
  readonly table: Ledger;
  /** A record was put in the table, or dropped from it. */
  readonly entered = new Topic<[RecordRef, HeldRecord | undefined]>();

  /** Gives a record that is being registered what it has from elsewhere. */
  inherit = (record: HeldRecord): HeldRecord => record;

  protected readonly journal: Journal | undefined;
  protected readonly expiries: Expiries;
  protected indexes: readonly string[] = [];

  constructor(
    protected readonly context: PeerContext,
    placement: Placement,
    protected readonly proofChecker: ProofChecker,
    disk?: Disk,
  ) {
    this.table = new Ledger(placement);
    this.journal = disk?.openJournal(context, this.table);
    this.expiries = new Expiries(context.clock);
  }

  /** Resolves once the records' homes hold what the table says of them. */
  protected abstract publish(refs: readonly RecordRef[], deadline: Deadline, owner: PeerId): Promise<void>;

  /** Of one name, or of all. Index entries are left out. */
  records(owner: PeerId, key?: string): HeldRecord[] {
    const span = key === undefined ? EVERYTHING : onlyKey(this.table.placement.pointOf(key));
    return this.table.of(owner).within(span).filter((record) => !isIndexEntry(record));
  }

  /** Resolves once every peer can find them. If a home refuses any, all are taken back. */
  async register(
    owner: PeerId,
    registrations: readonly CheckedRegistration[],
    options?: WaitOptions,
  ): Promise<void> {
    const refs = registrations.map(({ key, id }) => ({ key, owner, id }));
    let before: Earlier[] = [];
    let puts: OwnedRecord[] = [];
    const plan = (): Edit => {
      const now = this.context.clock.now();
      before = refs.map((ref) => ({
        record: this.table.get(ref),
        expiresAt: now + this.expiries.leftMs(ref),
      }));
      puts = registrations.map((given, i) => {
        const { record, ttlMs } = ownedAs(given, owner, before[i].record);
        return { record: this.inherit(record), ttlMs };
      });
      this.checkRoom(owner, puts.map(({ record }) => record));
      return { puts, drops: [] };
    };
    try {
      await this.change(owner, { refs, plan, renews: true }, options);
    } catch (error) {
      if (isRefusal(error)) await this.#takeBack(owner, puts.map(({ record }) => record), before, options);
      throw error;
    }
  }

  /** Changes a record, or several of one owner, if they are still there, without renewing their `ttl`. */
  amend(
    targets: RecordRef | readonly RecordRef[],
    change: (record: HeldRecord) => HeldRecord,
    { isFact = false } = {},
  ): Promise<void> {
    const refs = [targets].flat();
    const amended = (ref: RecordRef): OwnedRecord[] => {
      const before = this.table.get(ref);
      const after = before && change(before);
      // A service's heartbeats mostly say what is known already.
      return after && !(isFact && sameContent(before, after)) ? [ownedFrom(after)] : [];
    };
    const plan = (): Edit => ({ puts: refs.flatMap(amended), drops: [] });
    return this.change(refs[0].owner, { refs, plan, isFact, renews: false });
  }

  withdraw(owner: PeerId, refs: readonly RecordRef[], options?: WaitOptions): Promise<void> {
    return this.change(owner, { refs, plan: () => ({ puts: [], drops: refs }), renews: true }, options);
  }

  /** Withdraws on this peer's own account those that are still `due` when their turn comes, even if its disk is full. */
  retire(owner: PeerId, refs: readonly RecordRef[], isDue: (record: HeldRecord) => boolean): Promise<void> {
    const plan = (): Edit => ({
      puts: [],
      drops: refs.flatMap((ref) => this.table.get(ref) ?? []).filter(isDue),
    });
    return this.change(owner, { refs, plan, isFact: true, renews: true });
  }

  withdrawUnrenewed(): void {
    for (const [owner, refs] of Map.groupBy(this.expiries.due(), ({ owner }) => owner)) {
      this.context.clock.spawn(this.retire(owner, refs, (record) => this.expiries.leftMs(record) <= 0));
    }
  }

  protected checkRoom(owner: PeerId, puts: readonly HeldRecord[]): void {
    this.table.checkRoom(owner, puts);
  }

  protected async change(owner: PeerId, { renews, ...change }: Change, options?: WaitOptions): Promise<void> {
    const { context } = this;
    const deadline = new Deadline(context, options);
    const isOwn = owner === context.id;
    const apply = async ({ puts, drops }: Edit): Promise<RecordRef[]> =>
      this.enter(await this.proofChecker.signTogether(puts, this.table), drops, renews);
    const applyAtOnce = ({ puts, drops }: Edit): RecordRef[] =>
      this.enter(isOwn ? this.signed(puts) : puts, drops, renews);
    const touched = isOwn && this.journal
      ? await this.journal.commit({ ...change, apply })
      : applyAtOnce(change.plan());
    await this.publish(touched, deadline, owner);
  }

  protected signed(puts: readonly OwnedRecord[]): readonly OwnedRecord[] {
    return this.proofChecker.sign(puts, this.table);
  }

  /** Returns all that it touched in the table. */
  protected enter(puts: readonly OwnedRecord[], drops: readonly RecordRef[], renews = true): RecordRef[] {
    const touched: RecordRef[] = [];
    const set = (ref: RecordRef, record: HeldRecord | undefined): void => {
      this.table.set(ref, record);
      touched.push(ref);
    };
    const replace = (ref: RecordRef, record: HeldRecord | undefined, ttlMs: number | null): void => {
      const old = this.indexes.length > 0 ? this.table.get(ref) : undefined;
      const entries = record ? indexEntriesOf(record, this.indexes) : [];
      set(ref, record);
      for (const entry of entries) set(entry, entry);
      for (const stale of old ? indexEntriesOf(old, this.indexes) : []) {
        if (!entries.some(({ key }) => key === stale.key)) set(stale, undefined);
      }
      if (renews) this.expiries.set(ref, ttlMs);
      this.entered.emit(ref, record);
    };
    for (const ref of drops) replace(ref, undefined, null);
    for (const { record, ttlMs } of puts) replace(record, record, ttlMs);
    return touched;
  }

  /** Puts back what was there `before` each of the refused records, unless a later change has replaced it. */
  async #takeBack(
    owner: PeerId,
    refused: readonly HeldRecord[],
    before: readonly Earlier[],
    options?: WaitOptions,
  ): Promise<void> {
    const { context } = this;
    const plan = (): Edit => {
      const edit = { puts: [] as OwnedRecord[], drops: [] as RecordRef[] };
      refused.forEach((record, i) => {
        const { record: earlier, expiresAt } = before[i];
        if (!sameContent(this.table.get(record), record)) return;
        this.expiries.set(record, expiresAt < Infinity ? expiresAt - context.clock.now() : null);
        if (sameContent(earlier, record)) return;
        if (!earlier) edit.drops.push(record);
        // A guest's record keeps its proof, since nobody else can sign it.
        else edit.puts.push({ ...ownedFrom(earlier), ...(owner !== context.id && { record: earlier }) });
      });
      return edit;
    };
    // The caller is told of the refusal. The table is right again either way, and the homes keep to it.
    const undoing = this.change(owner, { refs: refused, plan, isFact: true, renews: false }, options);
    context.clock.spawn(undoing);
    await Promise.allSettled([undoing]);
  }
}

export function ownedAs(
  given: CheckedRegistration,
  owner: PeerId,
  previous: HeldRecord | undefined,
): OwnedRecord {
  return { record: recordOf(given, owner, previous), ttlMs: given.ttlLeftMs ?? given.ttlMs };
}
