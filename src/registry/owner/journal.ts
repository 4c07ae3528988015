import { type HeldRecord, identityOf, type RecordRef, sameContent } from "../../../actors/record.ts";
import type { PeerContext } from "../../base/context.ts";
import { messageOf } from "../../base/errors.ts";
import type { OwnedRecord, Store } from "../../base/ports.ts";
import type { Ledger } from "../table/ledger.ts";

export interface Edit {
  readonly puts: readonly OwnedRecord[];
  readonly drops: readonly RecordRef[];
}

export interface Transaction<Result> {
  /** All that it may touch. */
  readonly refs: readonly RecordRef[];
  /** Reads the table, which by then shows every earlier change to those records. */
  plan(): Edit;
  /** Changes the table. */
  apply(edit: Edit): Promise<Result>;
  /** It states a fact, such as that a service is down, so it goes ahead even if the store fails. */
  readonly isFact?: boolean;
}

export interface Disk {
  openJournal(context: PeerContext, table: Ledger): Journal;
}

/** Puts the changes to a peer's own records in its store, and then in its table, one after another for each record. */
export class Journal {
  /** By the record's identity: the end of its latest transaction, while that is under way. */
  readonly #latest = new Map<string, Promise<void>>();
  /** The records on which the store is behind the table. */
  readonly #unsaved = new Map<string, RecordRef>();
  #isFailing = false;

  constructor(
    private readonly context: PeerContext,
    private readonly store: Pick<Store, "loadRecords" | "saveRecords">,
    private readonly table: Ledger,
  ) {}

  load(): OwnedRecord[] {
    return this.store.loadRecords();
  }

  /** Changes to other records do not wait, so they can share a commit. */
  async commit<Result>({ refs, plan, apply, isFact }: Transaction<Result>): Promise<Result> {
    const identities = refs.map(identityOf);
    const earlier = new Set(identities.flatMap((identity) => this.#latest.get(identity) ?? []));
    let end!: () => void;
    const ended = new Promise<void>((resolve) => end = resolve);
    for (const identity of identities) this.#latest.set(identity, ended);
    try {
      if (earlier.size > 0) await Promise.all(earlier);
      const edit = plan();
      // So a renewal needs no disk.
      const puts = edit.puts.filter(({ record }) => !this.#isInTable(record));
      if (puts.length + edit.drops.length > 0) await this.#save({ puts, drops: edit.drops }, isFact);
      return await apply(edit);
    } finally {
      for (const identity of identities) {
        if (this.#latest.get(identity) === ended) this.#latest.delete(identity);
      }
      end();
    }
  }

  /** Resolves once the transactions that are under way now have ended. */
  settled(): Promise<unknown> {
    return Promise.all(new Set(this.#latest.values()));
  }

  /** Tries again to save the facts that the store has missed. */
  async catchUp(): Promise<void> {
    const edit = { puts: [] as OwnedRecord[], drops: [] as RecordRef[] };
    for (const [identity, ref] of this.#unsaved) {
      // The table is not yet what that transaction will make it.
      if (this.#latest.has(identity)) continue;
      const held = this.table.get(ref);
      if (held) edit.puts.push(ownedFrom(held));
      else edit.drops.push(ref);
    }
    if (edit.puts.length + edit.drops.length > 0) await this.#save(edit, true);
  }

  #isInTable(record: HeldRecord): boolean {
    const held = this.table.get(record);
    return sameContent(held, record) && held?.onBehalfOf === record.onBehalfOf;
  }

  async #save({ puts, drops }: Edit, isFact = false): Promise<void> {
    const { log, counters } = this.context;
    const refs = (): RecordRef[] => [...puts.map(({ record }) => record), ...drops];
    try {
      await this.store.saveRecords(puts, drops);
    } catch (error) {
      counters.add("storage_failures");
      if (!this.#isFailing) log("warn", "the disk refuses writes", { error: messageOf(error) });
      this.#isFailing = true;
      if (!isFact) throw error;
      return refs().forEach((ref) => this.#unsaved.set(identityOf(ref), ref));
    }
    if (this.#unsaved.size > 0) refs().forEach((ref) => this.#unsaved.delete(identityOf(ref)));
    if (this.#isFailing) log("info", "the disk takes writes again");
    this.#isFailing = false;
  }
}

/** Proofs are not stored: a restart may bring another token. */
export function ownedFrom({ proof: _, ...record }: HeldRecord): OwnedRecord {
  return { record, ttlMs: record.ttlMs ?? null };
}
