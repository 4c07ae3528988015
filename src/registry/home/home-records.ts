import { addressOf } from "../../../actors/address.ts";
import type { NodeMemory } from "../../../actors/node.ts";
import { type HeldRecord, identityOf, type RecordRef, sameRecord } from "../../../actors/record.ts";
import type { PeerContext } from "../../base/context.ts";
import { unreachable } from "../../base/errors.ts";
import { contains, type KeyRange } from "../../base/ranges.ts";
import { Topic } from "../../base/topic.ts";
import { retryUnitMs } from "../../base/timings.ts";
import type { Placement } from "../../overlay/placement.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import type { Change } from "../model/schemas.ts";
import { Ledger } from "../table/ledger.ts";

interface Waiter {
  left: number;
  readonly resolve: () => void;
  readonly reject: (error: unknown) => void;
}

/** A write on its way through the tree. */
interface Pending {
  readonly ref: RecordRef;
  readonly wanted: HeldRecord | undefined;
  readonly before: HeldRecord | undefined;
  readonly waiters: Waiter[];
  sentAt: number;
}

/** The records in this peer's nodes: puts writes through the tree, and notices every change that it did not ask for. */
export class HomeRecords {
  /** What the nodes hold, or will once the pending writes have landed. */
  readonly ledger: Ledger;
  /** A write has landed and made a difference. */
  readonly changed = new Topic<[before: HeldRecord | undefined, after: HeldRecord | undefined]>();
  /** A record came, went or changed on nobody's word: by a move, a late write or corruption. */
  readonly disturbed = new Topic<[ref: RecordRef, lost: boolean]>();

  readonly #pending = new Map<string, Pending>();

  constructor(
    private readonly context: PeerContext,
    private readonly runtime: Runtime,
    placement: Placement,
  ) {
    this.ledger = new Ledger(placement);
  }

  /** No write is on its way. */
  get isIdle(): boolean {
    return this.#pending.size === 0;
  }

  /** Resolves once this peer's nodes show the change. */
  apply({ puts, drops }: Change): Promise<void> {
    return new Promise((resolve, reject) => {
      const { mailbox } = this.runtime;
      const wasIdle = mailbox.size === 0;
      const waiter = { left: 1, resolve, reject };
      for (const ref of drops) this.#write(ref, undefined, waiter);
      for (const record of puts) this.#write(record, record, waiter);
      countDown(waiter);
      if (wasIdle) mailbox.drain();
    });
  }

  /** The nodes have changed these. That is how a write is known to have landed. */
  review(refs: readonly RecordRef[]): void {
    for (const ref of refs) this.#review(ref);
  }

  /** Resolves once the writes that are on their way now have landed. */
  landed(): Promise<void> {
    return new Promise((resolve, reject) => {
      const waiter = { left: this.#pending.size + 1, resolve, reject };
      for (const { waiters } of this.#pending.values()) waiters.push(waiter);
      countDown(waiter);
    });
  }

  /** How many records the nodes should hold under these keys right now. */
  expectedIn(range: KeyRange): number {
    let count = this.ledger.count(range);
    for (const { ref, wanted } of this.#pending.values()) {
      if (contains(range, ref.key)) count += (this.#holderOf(ref) ? 1 : 0) - (wanted ? 1 : 0);
    }
    return count;
  }

  /** Writes are lost with the peers that they pass through, and in corrupt trees. */
  resendOverdue(): void {
    const { clock } = this.context;
    if (this.runtime.mailbox.size > 0) return;
    for (const pending of this.#pending.values()) {
      if (clock.now() - pending.sentAt > retryUnitMs(this.context) / 2) this.#send(pending);
    }
  }

  /** Gives up the writes whose keys have another home now. */
  abandon(isElsewhere: (key: string) => boolean): void {
    for (const [identity, { ref, waiters }] of this.#pending) {
      if (!isElsewhere(ref.key)) continue;
      this.#pending.delete(identity);
      this.ledger.set(ref, this.#holderOf(ref)?.records.get(ref));
      for (const { reject } of waiters) reject(unreachable("the name's home has moved"));
    }
  }

  /** The sweep's two checks: that the ledger has all that a node holds, and that the nodes hold all that it has. */
  auditNode(node: NodeMemory): void {
    for (const record of node.records) if (this.ledger.get(record) !== record) this.#review(record);
  }

  auditLedger(budget?: number): void {
    const astray = this.ledger.audit(budget).filter((record) =>
      this.#holderOf(record)?.records.get(record) !== record && !this.#pending.has(identityOf(record))
    );
    this.review(astray);
    // Faults come in company.
    if (astray.length > 0 && budget !== Infinity) this.auditLedger(Infinity);
  }

  #write(ref: RecordRef, wanted: HeldRecord | undefined, waiter: Waiter): void {
    const identity = identityOf(ref);
    const earlier = this.#pending.get(identity);
    const held = this.#holderOf(ref)?.records.get(ref);
    // The write would cover up damage that the sweep has yet to find, and that a watcher may have missed or read.
    if (!earlier && !sameRecord(this.ledger.get(ref), held)) this.disturbed.emit(ref, false);
    const pending = {
      ref,
      wanted,
      before: earlier ? earlier.before : held,
      waiters: earlier?.waiters ?? [],
      sentAt: 0,
    };
    waiter.left++;
    pending.waiters.push(waiter);
    this.#pending.set(identity, pending);
    this.ledger.set(ref, sameRecord(held, wanted) ? held : wanted);
    if (earlier && sameRecord(earlier.wanted, wanted)) pending.sentAt = earlier.sentAt;
    else this.#send(pending);
  }

  #send(pending: Pending): void {
    const { ref, wanted } = pending;
    const holder = this.#holderOf(ref);
    if (sameRecord(holder?.records.get(ref), wanted)) return this.#review(ref);
    pending.sentAt = this.context.clock.now();
    if (wanted) {
      return this.runtime.submit(
        { type: "PUT", record: wanted, triedTwin: false },
        holder && addressOf(holder),
      );
    }
    const { key, owner, id } = ref;
    // Twins first, or the drop would uncover an older version that one of them still has.
    const outdated = this.runtime.nodes.labelled(key).filter(({ records }) =>
      records.get(ref) && !sameRecord(records.get(ref), holder!.records.get(ref))
    );
    for (const node of [...outdated, holder]) {
      this.runtime.submit(
        { type: "DROP", record: { key, owner, id }, triedTwin: false },
        node && addressOf(node),
      );
    }
  }

  /** Compares what the nodes hold of one record with what they were meant to. */
  #review(ref: RecordRef): void {
    const held = this.#holderOf(ref)?.records.get(ref);
    const identity = this.#pending.size > 0 ? identityOf(ref) : "";
    const pending = this.#pending.get(identity);
    if (pending) {
      if (!sameRecord(held, pending.wanted)) return;
      this.#pending.delete(identity);
      if (!sameRecord(pending.before, held)) this.changed.emit(pending.before, held);
      return pending.waiters.forEach(countDown);
    }
    const listed = this.ledger.get(ref);
    if (listed !== held) this.ledger.set(ref, held);
    if (!sameRecord(listed, held)) this.disturbed.emit(ref, held === undefined);
  }

  #holderOf(ref: RecordRef): NodeMemory | undefined {
    return this.runtime.nodes.labelled(ref.key).find((node) => node.records.get(ref));
  }
}

function countDown(waiter: Waiter): void {
  if (--waiter.left === 0) waiter.resolve();
}
