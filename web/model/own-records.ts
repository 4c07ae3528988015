import { keyOf } from "../../actors/labels.ts";
import { identityOf } from "../../actors/record.ts";
import { badInput, quote } from "../../src/base/errors.ts";
import { contains } from "../../src/base/ranges.ts";
import type { Inspection } from "../../src/peer/inspection.ts";
import type { Selection, ServiceRecord } from "../../src/platform/entries/browser.ts";
import { definitionOf } from "../../src/registry/model/checks.ts";
import { checkSelection, heldRecord, matches } from "../../src/registry/model/query.ts";
import { Cell } from "./cell.ts";
import type { AnyPeer } from "./peer.ts";

/** What the form sets of a record. */
export type Draft = Pick<ServiceRecord, "name" | "endpoint" | "attrs">;

const WITHDRAWALS_KEPT = 20;

/** Changes this tab's records, and keeps the last that were withdrawn so that they can be put back. */
export class OwnRecords {
  readonly withdrawn = new Cell<readonly ServiceRecord[]>([]);
  /** The one in the form. */
  readonly edited = new Cell<ServiceRecord | null>(null);

  constructor(private readonly peer: AnyPeer, readonly named: Inspection["ownRecords"]) {}

  /** With `former`, it takes that record's place, and keeps what the form does not show: checks, weights, ttl. */
  async save(draft: Draft, former?: ServiceRecord): Promise<void> {
    if (!former) return void await this.peer.register(draft);
    const id = former.id === defaultIdOf(former) ? defaultIdOf(draft) : former.id;
    const record = { ...former, ...draft, id };
    const isAnother = identify(record) !== identify(former);
    if (isAnother && this.#has(record)) {
      throw badInput(`this tab has such a record of ${quote(draft.name)} already; edit or withdraw that one`);
    }
    // In this order, so that a refusal loses nothing.
    await this.restore(record);
    this.dismiss(former);
    if (isAnother) await this.peer.deregister(former.name, { id: former.id });
  }

  async withdraw(record: ServiceRecord): Promise<void> {
    const withdrawing = this.peer.deregister(record.name, { id: record.id });
    this.withdrawn.set([...this.#withdrawnBut(record), record].slice(-WITHDRAWALS_KEPT));
    const edited = this.edited.get();
    if (edited && identify(edited) === identify(record)) this.edited.set(null);
    await withdrawing;
  }

  async restore(record: ServiceRecord): Promise<void> {
    await this.peer.register({ ...record, checks: record.checks?.map(definitionOf) });
  }

  dismiss(record: ServiceRecord): void {
    this.withdrawn.set(this.#withdrawnBut(record));
  }

  isWithdrawn(record: ServiceRecord): boolean {
    return this.withdrawn.get().some((other) => identify(other) === identify(record)) && !this.#has(record);
  }

  /** Those that a search would have found. One that was put back is among them until the search has it again. */
  withdrawnFrom(selection: Selection): ServiceRecord[] {
    const query = checkSelection(selection);
    return this.withdrawn.get().filter((record) =>
      contains(query.range, identify(record)) && matches(query, heldRecord(record))
    );
  }

  #withdrawnBut(record: ServiceRecord): ServiceRecord[] {
    return this.withdrawn.get().filter((other) => identify(other) !== identify(record));
  }

  #has({ name, id }: ServiceRecord): boolean {
    return this.named(name).some((record) => record.id === id);
  }
}

/** These sort as results do. */
export function identify({ name, owner, id }: ServiceRecord): string {
  return identityOf({ key: keyOf(name), owner, id });
}

export function defaultIdOf({ name, endpoint }: Pick<Draft, "name" | "endpoint">): string {
  return endpoint ?? name;
}
