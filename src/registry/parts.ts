import type { PeerContext } from "../base/context.ts";
import type { Heartbeat } from "../base/heartbeat.ts";
import type { Demand } from "../overlay/balance/demand.ts";
import type { MemberTable } from "../overlay/member-table.ts";
import type { Ring } from "../overlay/ring.ts";
import type { Runtime } from "../runtime/runtime.ts";
import type { Sweep } from "../runtime/sweep.ts";
import type { Calls } from "../transport/calls.ts";
import type { Messenger } from "../transport/messenger.ts";
import type { Router } from "../transport/router.ts";
import type { HomeRecords } from "./home/home-records.ts";
import type { Leases } from "./home/leases.ts";
import type { ProofChecker } from "./table/proof-checker.ts";
import type { RangeOwnership } from "./home/range-ownership.ts";

/** The layers beneath the registry, and the state that its parts share. */
export interface RegistryParts {
  readonly context: PeerContext;
  readonly heartbeat: Heartbeat;
  readonly messenger: Messenger;
  readonly calls: Calls;
  readonly router: Router;
  readonly members: MemberTable;
  readonly ring: Ring;
  readonly runtime: Runtime;
  readonly sweep: Sweep;
  readonly leases: Leases;
  readonly hosted: HomeRecords;
  readonly ownership: RangeOwnership;
  readonly proofChecker: ProofChecker;
  readonly demand: Demand;
}
