import type { PeerContext } from "../../base/context.ts";
import { EVERYTHING } from "../../base/ranges.ts";
import type { Ledger } from "../table/ledger.ts";
import type { ProofChecker } from "../table/proof-checker.ts";
import type { HomeRecords } from "./home-records.ts";
import type { Leases } from "./leases.ts";
import type { RangeOwnership } from "./range-ownership.ts";

/** The ways in which records go without anyone's word: their owner is silent, or its token is revoked. */
export class Evictions {
  constructor(
    private readonly context: PeerContext,
    private readonly leases: Leases,
    private readonly ownership: RangeOwnership,
    private readonly hosted: HomeRecords,
    private readonly copies: Ledger,
  ) {}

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
}
