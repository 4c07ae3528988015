import type { PeerId } from "../../../actors/address.ts";
import type { PeerContext } from "../../base/context.ts";
import { EVERYTHING, intersect } from "../../base/ranges.ts";
import { PERIODS } from "../../base/timings.ts";
import type { MemberTable } from "../../overlay/member-table.ts";
import type { Transport } from "../../transport/transport.ts";
import { DIGESTS, OWNED_RECORDS, REMINDER } from "../home/owner-protocol.ts";
import type { Ledger } from "../table/ledger.ts";
import { serveSource } from "../table/reconcile.ts";
import type { AttachedGuests } from "./attached-guests.ts";

/** Lets each home compare its records with the owner's table. */
export class OwnerDigests {
  readonly #askedAt = new Map<PeerId, number>();

  constructor(
    private readonly context: PeerContext,
    private readonly transport: Transport,
    private readonly members: MemberTable,
    private readonly table: Ledger,
    guests: AttachedGuests,
  ) {
    transport.calls.serve(DIGESTS, (request, home) => {
      members.hear(request.me);
      this.#askedAt.set(home.id, context.clock.now());
      const granted = intersect(request.ranges, members.ring.rangesOf(home.id));
      const asked = new Set([context.id, ...request.guests]);
      const digests = [context.id, ...guests.ids()]
        .map((owner) => ({ owner, digest: table.of(owner).digest(granted) }))
        .filter(({ owner, digest }) => digest !== 0 || asked.has(owner) || guests.hasJustMoved(owner));
      return { granted, digests, ...guests.fieldsFor(digests) };
    });
    serveSource(transport.calls, OWNED_RECORDS, table, (owner) => guests.speaksFor(owner));
    members.forgotten.on((peer) => this.#askedAt.delete(peer));
  }

  /** A home that has lost all of an owner's records has no reason to ask. */
  remindHomes(): void {
    const { context, table, members: { ring } } = this;
    const homes = new Set<PeerId>();
    for (const owner of table.owners()) {
      const records = table.of(owner);
      // One record from each home's stretch is enough.
      for (let record = records.first(EVERYTHING); record;) {
        const [arc] = ring.arcsOver({ from: ring.placement.pointOf(record.key), to: null });
        if (arc) homes.add(arc.peer);
        record = arc?.range.to ? records.first({ from: arc.range.to, to: null }) : undefined;
      }
    }
    const since = context.clock.now() - PERIODS.remindHomeAfter * context.periodMs;
    for (const home of homes) {
      if (!(this.#askedAt.get(home)! > since)) this.transport.messenger.send(home, REMINDER, null);
    }
  }
}
