import type { RecordRef } from "../../../actors/record.ts";
import type { PeerContext } from "../../base/context.ts";
import { hull, type KeyRange, onlyKey } from "../../base/ranges.ts";
import type { MemberTable } from "../../overlay/member-table.ts";
import type { ProofChecker } from "../table/proof-checker.ts";
import type { HomeRecords } from "./home-records.ts";
import type { Leases } from "./leases.ts";
import type { RangeOwnership } from "./range-ownership.ts";

/** When a record comes, goes or changes on nobody's word, puts its range in doubt, and so has it put right. */
export function questionDisturbances(
  { id, clock }: PeerContext,
  members: MemberTable,
  proofChecker: ProofChecker,
  leases: Leases,
  ownership: RangeOwnership,
  hosted: HomeRecords,
): void {
  /** Where records of owners that cannot be asked have gone missing. */
  let orphaned: KeyRange | null = null;
  const reclaimSoon = clock.coalesce(() => {
    ownership.reclaim([orphaned!]);
    orphaned = null;
  });

  hosted.disturbed.on((ref: RecordRef, lost: boolean) => {
    if (!ownership.isHomeTo(ref.key)) return;
    const held = hosted.ledger.get(ref);
    // It would spoil every answer that it is in, and there may be no owner to put it right.
    const isForged = held !== undefined && !proofChecker.isGenuine(held);
    if (isForged) {
      clock.soon(() =>
        hosted.ledger.get(ref) === held && clock.spawn(hosted.apply({ puts: [], drops: [ref] }))
      );
    }
    const speaker = leases.speakerOf(ref.owner);
    const range = onlyKey(members.ring.placement.pointOf(ref.key));
    if (members.isLive(speaker)) return ownership.doubt(speaker, [range]);
    // With no owner to ask, the copies have the last word. Watchers hear of it either way.
    ownership.doubt(id, [range]);
    // After a partition, a guest that one side saw go may be at any member of the other. A claim asks them all anyway.
    if (!lost && !members.get(ref.owner) && ownership.takesWritesTo(ref.key)) {
      for (const member of members.liveOthers()) ownership.doubt(member.id, [range]);
    }
    if (!lost && !isForged) return;
    orphaned = hull([orphaned ?? range, range]);
    reclaimSoon();
  });
}
