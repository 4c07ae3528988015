import * as v from "valibot";
import type { PeerId } from "../../../actors/address.ts";
import { PeerIdSchema } from "../../../signaling/protocol.ts";
import type { PeerContext } from "../../base/context.ts";
import { badInput, type CoppiceError, notFound, quote } from "../../base/errors.ts";
import { EVERYTHING } from "../../base/ranges.ts";
import { Deadline, type WaitOptions } from "../../base/retry.ts";
import type { MemberTable } from "../../overlay/member-table.ts";
import { type Calls, procedure } from "../../transport/calls.ts";
import { Count } from "../../transport/wire.ts";
import { isIndexEntry } from "../model/indexes.ts";
import type { Ledger } from "../table/ledger.ts";
import type { ProofChecker } from "../table/proof-checker.ts";
import type { HomeRecords } from "./home-records.ts";
import type { Leases } from "./leases.ts";
import type { RangeOwnership } from "./range-ownership.ts";
import type { Subscriptions } from "./subscriptions.ts";

/** Answers how many of the owner's records the peer hosted. */
const FORGET = procedure("forget", PeerIdSchema, Count);

/** The ways in which records go without their owner's word: it is silent, its token is revoked, or it is forgotten. */
export class Evictions {
  constructor(
    private readonly context: PeerContext,
    private readonly calls: Calls,
    private readonly members: MemberTable,
    private readonly leases: Leases,
    private readonly ownership: RangeOwnership,
    private readonly hosted: HomeRecords,
    private readonly copies: Ledger,
    private readonly subscriptions: Subscriptions,
  ) {
    calls.serve(FORGET, (owner) => this.#dropAllOf(owner));
  }

  /** The copies follow the home. A holder that went by its own clock could drop and fetch them again each period. */
  dropLapsed(): void {
    const { context, leases, hosted } = this;
    const drops = leases.lapsedIn(hosted.ledger);
    if (drops.length === 0) return;
    context.counters.add("records_expired", "", drops.length);
    // An owner that is only suspected may yet speak up.
    for (const owner of new Set(drops.map(({ owner }) => owner))) {
      this.ownership.doubt(leases.speakerOf(owner));
    }
    context.clock.spawn(hosted.apply({ puts: [], drops }));
  }

  dropRevoked(proofChecker: ProofChecker): void {
    const revokedIn = (ledger: Ledger) =>
      ledger.within([EVERYTHING]).filter((held) => proofChecker.isRevoked(held));
    this.copies.apply({ puts: [], drops: revokedIn(this.copies) });
    this.context.clock.spawn(this.hosted.apply({ puts: [], drops: revokedIn(this.hosted.ledger) }));
  }

  /** `given` is an id, or the name of a member that is gone. */
  async forget(given: string, options?: WaitOptions): Promise<number> {
    const { context, calls, members } = this;
    const named = [...members.entries.values()].filter(({ name }) => name === given).map(({ id }) => id);
    const gone = named.filter((id) => !members.isLive(id));
    if (gone.length > 1) {
      throw badInput(`several peers were called ${quote(given)}; give one of ${gone.join(", ")}`);
    }
    const owner = members.get(given)?.id ?? gone[0] ?? named[0] ?? given;
    if (members.isLive(owner)) throw stillThere(owner);
    const wasMember = members.get(owner) !== undefined;

    const { leftMs } = new Deadline(context, options);
    const asked = v.is(PeerIdSchema, owner) ? members.live() : [];
    const counts = await Promise.all(asked.map(({ id }) => calls.call(id, FORGET, owner, leftMs)));
    const removed = counts.reduce((sum, count) => sum + count, 0);
    if (wasMember || removed > 0) return removed;
    throw notFound(`no peer or owner is called ${quote(given)}; "coppice peers --all" lists them`);
  }

  async #dropAllOf(owner: PeerId): Promise<number> {
    const { members, leases, hosted } = this;
    const drops = hosted.ledger.of(owner).within(EVERYTHING);
    if (members.isLive(owner) || (drops.length > 0 && members.isLive(leases.speakerOf(owner)))) {
      throw stillThere(owner);
    }
    leases.forfeit(owner);
    // It is then no longer counted as lost, nor dialed.
    members.declare(owner, "left");
    this.copies.forget(owner);
    await hosted.apply({ puts: [], drops });
    await this.subscriptions.leasedViews?.confirm(drops);
    return drops.filter((record) => !isIndexEntry(record)).length;
  }
}

function stillThere(owner: PeerId): CoppiceError {
  return badInput(
    `peer ${owner} is still in the overlay, and would bring its records back; stop it, or revoke its token`,
  );
}
