import type { PeerId } from "../../../actors/address.ts";
import type { RecordRef } from "../../../actors/record.ts";
import type { PeerContext } from "../../base/context.ts";
import { timedOut } from "../../base/errors.ts";
import { type Deadline, isTransient } from "../../base/retry.ts";
import type { Ring } from "../../overlay/ring.ts";
import type { Calls } from "../../transport/calls.ts";
import { WRITE } from "../home/writes.ts";
import { type Change, RECORDS_PER_WRITE } from "../model/schemas.ts";
import type { Ledger } from "../table/ledger.ts";
import type { AttachedGuests } from "./attached-guests.ts";

/** A write that has yet to leave, and can take more records. */
interface OpenWrite {
  readonly refs: RecordRef[];
  timeoutMs: number;
  readonly acknowledged: Promise<unknown>;
  readonly leave: () => void;
}

/** Tells homes what the owner's table says. Each attempt reads it afresh, so a retry can never undo a later change. */
export class Delivery {
  readonly #open = new Map<PeerId, OpenWrite>();

  constructor(
    private readonly context: PeerContext,
    private readonly calls: Calls,
    private readonly ring: Ring,
    private readonly table: Ledger,
    private readonly guests: AttachedGuests,
  ) {}

  /** Resolves once the homes of these records have all acknowledged. */
  async send(refs: readonly RecordRef[], deadline: Deadline): Promise<void> {
    const { context, ring } = this;
    let cause = "no peer is on the ring";

    /** Returns those that have yet to be acknowledged. */
    const sendTo = async (home: PeerId | null, refs: readonly RecordRef[]): Promise<readonly RecordRef[]> => {
      for (let start = 0; home !== null && start < refs.length; start += RECORDS_PER_WRITE) {
        if (start > 0 && home === context.id) await context.clock.nextTurn();
        try {
          await this.#write(home, refs.slice(start, start + RECORDS_PER_WRITE), deadline);
        } catch (error) {
          if (!isTransient(error)) throw error;
          cause = error.message;
          return refs.slice(start);
        }
      }
      return home === null ? refs : [];
    };

    while (true) {
      const byHome = Map.groupBy(refs, ({ key }) => ring.homeOf(key));
      refs = (await Promise.all([...byHome].map(([home, refs]) => sendTo(home, refs)))).flat();
      if (refs.length === 0) return;
      if (await deadline.pause()) continue;
      throw timedOut(
        `${refs.length} of the changes were not acknowledged in time (${cause}); this peer keeps them, and goes on trying`,
      );
    }
  }

  /** Sends what is waiting for the end of the current task. */
  flush(): void {
    for (const write of this.#open.values()) write.leave();
  }

  /** Changes that were made together, such as those of one commit, share a call, and so do their copies. */
  async #write(home: PeerId, refs: readonly RecordRef[], deadline: Deadline): Promise<void> {
    const open = this.#open.get(home);
    const write = open && open.refs.length + refs.length <= RECORDS_PER_WRITE ? open : this.#start(home);
    write.refs.push(...refs);
    write.timeoutMs = Math.min(write.timeoutMs, deadline.leftMs);
    try {
      await write.acknowledged;
    } catch (error) {
      if (isTransient(error) || write.refs.length === refs.length) throw error;
      // A home refuses a write whole, and the fault may be in another caller's part.
      await this.#call(home, refs, deadline.leftMs);
    }
  }

  #start(home: PeerId): OpenWrite {
    this.#open.get(home)?.leave();
    let leave!: () => void;
    const acknowledged = new Promise((resolve) => {
      leave = () => {
        if (this.#open.get(home) !== write) return;
        this.#open.delete(home);
        resolve(this.#call(home, write.refs, write.timeoutMs));
      };
    });
    const write: OpenWrite = { refs: [], timeoutMs: Infinity, acknowledged, leave };
    this.#open.set(home, write);
    queueMicrotask(leave);
    return write;
  }

  async #call(home: PeerId, refs: readonly RecordRef[], timeoutMs: number): Promise<void> {
    // The table has forgotten a guest that left, and would say that its records were withdrawn.
    const told = refs.filter(({ owner }) => this.guests.speaksFor(owner));
    const write = { ...this.#changeOf(told), ...this.guests.fieldsFor(told) };
    await this.calls.call(home, WRITE, write, timeoutMs);
  }

  #changeOf(refs: readonly RecordRef[]): Change {
    const change: Change = { puts: [], drops: [] };
    for (const { key, owner, id } of refs) {
      const record = this.table.get({ key, owner, id });
      if (record) change.puts.push(record);
      else change.drops.push({ key, owner, id });
    }
    return change;
  }
}
