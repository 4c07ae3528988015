import type { PeerId } from "../../../actors/address.ts";
import type { RecordRef } from "../../../actors/record.ts";
import type { PeerContext } from "../../base/context.ts";
import { messageOf, unreachable } from "../../base/errors.ts";
import { EVERYTHING } from "../../base/ranges.ts";
import { Deadline, isRefusal, orNull } from "../../base/retry.ts";
import type { MemberTable } from "../../overlay/member-table.ts";
import type { Calls } from "../../transport/calls.ts";
import { indexEntriesOf } from "../model/indexes.ts";
import type { CheckedRegistration } from "../model/registration.ts";
import type { ProofChecker } from "../table/proof-checker.ts";
import { type AttachedGuest, AttachedGuests } from "./attached-guests.ts";
import { Delivery } from "./delivery.ts";
import type { Disk } from "./journal.ts";
import { ownedAs, Owner } from "./owner.ts";

/** A member tells the homes itself, of its own records and of its guests'. */
export class MemberOwner extends Owner {
  readonly guests: AttachedGuests;
  readonly #delivery: Delivery;

  constructor(
    context: PeerContext,
    calls: Calls,
    private readonly members: MemberTable,
    proofChecker: ProofChecker,
    disk: Disk | undefined,
  ) {
    super(context, members.ring.placement, proofChecker, disk);
    this.indexes = members.self.indexes;
    this.guests = new AttachedGuests(context);
    this.#delivery = new Delivery(context, calls, members.ring, this.table, this.guests);
    this.entered.on((_, record) => record && !members.self.owns && members.updateSelf({ owns: true }));
    // Before anything is said: an empty table would tell the homes that everything was withdrawn.
    this.enter(this.signed(proofChecker.writable(this.journal?.load() ?? [])), []);

    const withdrawRevoked = (): void => context.clock.spawn(this.#withdrawForRevokedTokens());
    proofChecker.proofsVoided.on(() => (context.clock.spawn(this.#signAnew()), withdrawRevoked()));
    // It may have stopped between learning of a revocation and acting on it.
    if (disk) context.clock.soon(withdrawRevoked);
  }

  protected async publish(refs: readonly RecordRef[], deadline: Deadline, owner: PeerId): Promise<void> {
    await this.#delivery.send(refs, deadline);
    if (this.guests.speaksFor(owner)) return;
    throw unreachable("the guest left before its change was acknowledged");
  }

  /** Tells the homes of all that it loaded. What they miss or refuse now, they compare later, record by record. */
  async announce(deadline: Deadline): Promise<void> {
    try {
      await this.#delivery.send(this.table.within([EVERYTHING]), deadline).catch(orNull);
    } catch (error) {
      if (!isRefusal(error)) throw error;
      this.context.log("warn", "a home refused a stored record", { error: messageOf(error) });
    }
  }

  /**
   * From now on this peer answers for the guest, which brings its whole table. Those records were accepted before, so
   * one that a home refuses now takes back nothing.
   */
  admitGuest(id: PeerId, guest: AttachedGuest, table: readonly CheckedRegistration[]): void {
    const puts = table.map((given) => ownedAs(given, id, undefined));
    const kept = new Set(puts.map(({ record }) => this.table.get(record)));
    const drops = this.records(id).filter((record) => !kept.has(record));
    this.guests.add(id, guest);
    this.context.clock.spawn(this.change(id, { refs: [], plan: () => ({ puts, drops }), renews: true }));
  }

  /** The guest's records stay in the overlay for their linger, so that it can come back through any peer. */
  dismissGuest(guest: PeerId): void {
    this.#delivery.flush();
    for (const record of this.records(guest)) this.expiries.set(record, null);
    this.guests.delete(guest);
    this.table.forget(guest);
  }

  /** Others search by an index only once every member says that it has filled it. */
  async addIndexes(attributes: readonly string[]): Promise<void> {
    const added = [...new Set(attributes)].filter((attribute) => !this.indexes.includes(attribute));
    if (added.length === 0) return;
    this.indexes = [...this.indexes, ...added];
    const records = this.table.owners().flatMap((owner) => this.records(owner));
    const entries = records.flatMap((record) => indexEntriesOf(record, added));
    this.table.apply({ puts: entries, drops: [] });
    await this.#delivery.send(entries, new Deadline(this.context, { timeoutMs: Infinity }));
    this.members.updateSelf({ indexes: [...this.members.self.indexes, ...added] });
  }

  /** Tries again to save the changes that went ahead while the disk refused them. */
  retrySaving(): void {
    if (this.journal) this.context.clock.spawn(this.journal.catchUp());
  }

  /** The overlay drops what was signed under a revoked token or an old key, though this peer may have another by now. */
  async #signAnew(): Promise<void> {
    const { context, proofChecker } = this;
    const voided = this.records(context.id).filter((record) => proofChecker.needsNewProof(record));
    const puts = this.signed(proofChecker.writable(voided.map((record) => ({ record, ttlMs: null }))));
    await this.#delivery.send(this.enter(puts, [], false), new Deadline(context));
  }

  async #withdrawForRevokedTokens(): Promise<void> {
    const { id } = this.context;
    const isRevoked = this.proofChecker.wasForRevokedToken.bind(this.proofChecker);
    // A record of that token may still be on its way to the table.
    await this.journal?.settled();
    await this.retire(id, this.records(id).filter(isRevoked), isRevoked);
  }
}
