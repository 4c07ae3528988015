import * as v from "valibot";
import type { PeerId } from "../../../actors/address.ts";
import { PeerIdSchema } from "../../../signaling/protocol.ts";
import type { PeerContext } from "../../base/context.ts";
import { badInput, type CoppiceError, notFound, quote, unreachable } from "../../base/errors.ts";
import { EVERYTHING } from "../../base/ranges.ts";
import { Deadline, isUnsupported, type WaitOptions } from "../../base/retry.ts";
import type { MemberTable } from "../../overlay/member-table.ts";
import { type Calls, procedure } from "../../transport/calls.ts";
import { Count } from "../../transport/wire.ts";
import { isIndexEntry } from "../model/indexes.ts";
import type { Copies } from "./copies.ts";
import type { HomeRecords } from "./home-records.ts";
import type { Leases } from "./leases.ts";
import type { Subscriptions } from "./subscriptions.ts";

/** Answers how many of the owner's records the peer hosted. */
const FORGET = procedure("forget", PeerIdSchema, Count);

interface Roles {
  readonly leases: Leases;
  readonly hosted: HomeRecords;
  readonly copies: Copies;
  readonly subscriptions: Subscriptions;
}

/** Both ends of an operator's word that an owner is gone for good. */
export class Forgetting {
  constructor(
    private readonly context: PeerContext,
    private readonly calls: Calls,
    private readonly members: MemberTable,
    private readonly roles: Roles,
  ) {
    calls.serve(FORGET, (owner) => this.#dropAllOf(owner));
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
    const counts = await Promise.all(
      asked.map(({ id }) =>
        calls.call(id, FORGET, owner, leftMs).catch((error) => {
          if (!isUnsupported(error)) throw error;
          throw unreachable(`the tab ${id} could not load the code to forget with; reload it, and try again`);
        })
      ),
    );
    const removed = counts.reduce((sum, count) => sum + count, 0);
    if (wasMember || removed > 0) return removed;
    throw notFound(`no peer or owner is called ${quote(given)}; "coppice peers --all" lists them`);
  }

  async #dropAllOf(owner: PeerId): Promise<number> {
    const { members, roles: { leases, hosted, copies, subscriptions } } = this;
    const drops = hosted.ledger.of(owner).within(EVERYTHING);
    if (members.isLive(owner) || (drops.length > 0 && members.isLive(leases.speakerOf(owner)))) {
      throw stillThere(owner);
    }
    leases.forfeit(owner);
    // It is then no longer counted as lost, nor dialed.
    members.declare(owner, "left");
    copies.ledger.forget(owner);
    await hosted.apply({ puts: [], drops });
    await subscriptions.leasedViews?.confirm(drops);
    return drops.filter((record) => !isIndexEntry(record)).length;
  }
}

function stillThere(owner: PeerId): CoppiceError {
  return badInput(
    `peer ${owner} is still in the overlay, and would bring its records back; stop it, or revoke its token`,
  );
}
