import type { PeerContext } from "../../base/context.ts";
import type { Deadline } from "../../base/retry.ts";
import type { MemberTable } from "../../overlay/member-table.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import type { Sweep } from "../../runtime/sweep.ts";
import type { Calls } from "../../transport/calls.ts";
import type { HomeRecords } from "../home/home-records.ts";
import type { CheckedQuery } from "../model/query.ts";
import type { Search } from "../query/search.ts";
import { Repairer } from "./repair.ts";
import { verifiedPage } from "./verified-page.ts";
import { Verifier } from "./verifier.ts";
import type { Waves } from "./waves.ts";

interface Roles {
  readonly runtime: Runtime;
  readonly sweep: Sweep;
  readonly hosted: HomeRecords;
  readonly search: Search;
  readonly waves: Waves;
}

/** Asking for a verdict, and repair. A peer takes part in the waves of others without this. */
export class Verification {
  readonly verifier: Verifier;
  readonly repairer: Repairer;

  constructor(context: PeerContext, calls: Calls, members: MemberTable, private readonly roles: Roles) {
    const { runtime, sweep, hosted, waves } = roles;
    this.verifier = new Verifier(context, calls, members, waves);
    this.repairer = new Repairer(context, calls, members, this.verifier, runtime, sweep, hosted);
  }

  page(query: CheckedQuery, deadline: Deadline): ReturnType<typeof verifiedPage> {
    return verifiedPage(this.roles.search, this.verifier, query, deadline);
  }
}
