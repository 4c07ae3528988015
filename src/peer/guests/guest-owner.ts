import type { PeerId } from "../../../actors/address.ts";
import { type HeldRecord, identityOf, type RecordRef, sameContent } from "../../../actors/record.ts";
import type { PeerContext } from "../../base/context.ts";
import { limitExceeded } from "../../base/errors.ts";
import type { OwnedRecord } from "../../base/ports.ts";
import { Deadline, isRefusal } from "../../base/retry.ts";
import { IN_KEY_ORDER } from "../../overlay/placement.ts";
import { RECORDS_PER_WRITE } from "../../registry/model/schemas.ts";
import { ownedFrom } from "../../registry/owner/journal.ts";
import { Owner } from "../../registry/owner/owner.ts";
import type { ProofChecker } from "../../registry/table/proof-checker.ts";
import type { Attachment } from "./attachment.ts";
import { GUEST_LIMITS, type SentEntry, WRITE } from "./protocol.ts";

/** A write that has yet to leave, and can take more records. */
interface OpenWrite {
  readonly refs: RecordRef[];
  readonly deadline: Deadline;
  readonly acknowledged: Promise<void>;
}

/** A guest publishes through its gateway, and takes its table from one gateway to the next. */
export class GuestOwner extends Owner {
  /** The changes that no gateway has acknowledged, and that nobody waits for any longer. */
  readonly #unconfirmed = new Map<string, RecordRef>();
  #open: OpenWrite | null = null;

  constructor(context: PeerContext, proofChecker: ProofChecker, private readonly attachment: Attachment) {
    super(context, IN_KEY_ORDER, proofChecker);
  }

  /** What its present token covers. Signed afresh, since records that are signed together cost a gateway less. */
  wholeTable(): SentEntry[] {
    const covered = this.proofChecker.writable(this.records(this.context.id).map(ownedFrom));
    const signed = this.proofChecker.sign(covered);
    return this.enter(signed, [], false).flatMap((ref) => this.#entryFor(ref) ?? []);
  }

  retryUnconfirmed(): void {
    if (this.#unconfirmed.size === 0 || this.attachment.gateway === null) return;
    const refs = [...this.#unconfirmed.values()].slice(0, GUEST_LIMITS.records);
    for (const ref of refs) this.#unconfirmed.delete(identityOf(ref));
    this.context.clock.spawn(this.publish(refs, new Deadline(this.context)));
  }

  /** Changes of the same tick share a call. */
  protected async publish(touched: readonly RecordRef[], deadline: Deadline): Promise<void> {
    const open = this.#open;
    const mayJoin = open && open.refs.length + touched.length <= RECORDS_PER_WRITE &&
      open.deadline.leftMs <= deadline.leftMs;
    const { refs, acknowledged } = mayJoin ? open : this.#startWrite(deadline);
    refs.push(...touched);
    // A refusal or a frozen home may be another caller's trouble, so this part is then sent by itself.
    const { clock, periodMs } = this.context;
    const patienceMs = Math.min(periodMs, deadline.leftMs) / 2;
    const isDone = await clock.within(patienceMs, acknowledged.then(() => true), () => false).catch(() =>
      false
    );
    if (!isDone) await (refs.length === touched.length ? acknowledged : this.#send(touched, deadline));
  }

  /** The write that is about to leave. */
  get nextWrite(): Promise<void> | undefined {
    return this.#open?.acknowledged;
  }

  /** Leaves the signing to `#send`, so that the records of one call share a signature. */
  protected override signed(puts: readonly OwnedRecord[]): OwnedRecord[] {
    return puts.map((put) => {
      const held = this.table.get(put.record);
      return sameContent(held, put.record) ? { ...put, record: held! } : put;
    });
  }

  protected override checkRoom(owner: PeerId, puts: readonly HeldRecord[]): void {
    const held = this.table.of(owner);
    const added = new Set(puts.filter((put) => !held.get(put)).map(identityOf));
    if (held.size + added.size <= GUEST_LIMITS.records) return;
    const message = `a guest is limited to ${GUEST_LIMITS.records} records; join as a host to own more`;
    throw limitExceeded(message);
  }

  #startWrite(deadline: Deadline): OpenWrite {
    const refs: RecordRef[] = [];
    const acknowledged = Promise.resolve().then(() => (this.#open = null, this.#send(refs, deadline)));
    return this.#open = { refs, deadline, acknowledged };
  }

  /** Each attempt sends what the table then says, so that a retry cannot undo a later change. */
  async #send(touched: readonly RecordRef[], deadline: Deadline): Promise<void> {
    const { table } = this;
    const refs = [...new Map(touched.map((ref) => [identityOf(ref), ref])).values()];
    if (refs.length === 0) return;
    await this.attachment.call(WRITE, (timeoutMs) => {
      const held = refs.flatMap((ref) => table.get(ref) ?? []);
      for (const { record } of this.proofChecker.sign(held.map(ownedFrom), table)) table.set(record, record);
      return {
        puts: refs.flatMap((ref) => this.#entryFor(ref) ?? []),
        drops: refs.filter((ref) => !this.#entryFor(ref)).map(({ key, id }) => ({ key, id })),
        timeoutMs,
      };
    }, deadline).catch((error) => {
      if (!isRefusal(error)) refs.forEach((ref) => this.#unconfirmed.set(identityOf(ref), ref));
      throw error;
    });
  }

  /** Null if the record is gone, or about to be. */
  #entryFor(ref: RecordRef): SentEntry | null {
    const [record, ttlLeftMs] = [this.table.get(ref), this.expiries.leftMs(ref)];
    if (!record || ttlLeftMs <= 0) return null;
    const { name, id, endpoint, attrs, lingerMs, ttlMs = null, proof, maintenance } = record;
    return {
      registration: { name, id, endpoint, attrs, linger: lingerMs, ttl: ttlMs },
      ...(ttlMs !== null && { ttlLeftMs }),
      ...(proof && { proof }),
      ...(maintenance !== undefined && { maintenance }),
    };
  }
}
