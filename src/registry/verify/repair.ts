import type { InferOutput } from "valibot";
import type { PeerId } from "../../../actors/address.ts";
import type { PeerContext } from "../../base/context.ts";
import { Deadline, orNull, type WaitOptions } from "../../base/retry.ts";
import type { MemberTable } from "../../overlay/member-table.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import type { Sweep } from "../../runtime/sweep.ts";
import type { Calls } from "../../transport/calls.ts";
import type { HomeRecords } from "../home/home-records.ts";
import { type Changes, MEND, type RepairReportSchema } from "./protocol.ts";
import { type Verifier, VERIFY_TIMEOUT_MS } from "./verifier.ts";

export type RepairReport = InferOutput<typeof RepairReportSchema>;

type Totals = ReadonlyMap<PeerId, { readonly events: number; readonly changes: Changes }>;

/** Under steady traffic the messages never drain, so a round waits for only so many exchanges. */
const MOST_POLLS = 30;
const LOCAL_POLL_MS = 5;

/** Mends the tree now. It has no rules of its own: it gives the nodes their next ticks without waiting for the clock. */
export class Repairer {
  constructor(
    private readonly context: PeerContext,
    private readonly calls: Calls,
    private readonly members: MemberTable,
    private readonly verifier: Verifier,
    runtime: Runtime,
    sweep: Sweep,
    hosted: HomeRecords,
  ) {
    const { clock, counters } = context;
    let recordsPlaced = 0;
    hosted.changed.on((before) => recordsPlaced += before ? 0 : 1);

    calls.serve(MEND, async (request) => {
      if (request.sweep) {
        runtime.mailbox.release();
        sweep.run(true);
      }
      for (let polls = 0; polls < MOST_POLLS && (!sweep.isIdle || runtime.mailbox.size > 0); polls++) {
        await clock.sleep(LOCAL_POLL_MS);
      }
      const count = (change: string): number => counters.byLabel("node_changes").get(change) ?? 0;
      return {
        events: counters.total("node_events"),
        changes: {
          created: count("created"),
          removed: count("removed"),
          reattached: count("reattached"),
          recordsPlaced,
        },
      };
    });
  }

  /** Returns once the tree is legitimate, or with the faults that are left when time runs short. It ends any hold. */
  async repair({ signal, timeoutMs = VERIFY_TIMEOUT_MS }: WaitOptions = {}): Promise<RepairReport> {
    const { context } = this;
    const { clock } = context;
    const startedAt = clock.now();
    const deadline = new Deadline(context, { signal, timeoutMs });
    const before = await this.#askAll(false, deadline);
    const first = await this.verifier.check(null, deadline);

    let verdict = first;
    let rounds = 0;
    for (let longestMs = 0; !verdict.correct && deadline.leftMs > 2 * longestMs && await deadline.pause();) {
      const roundStartedAt = clock.now();
      await this.#round(deadline);
      verdict = await this.verifier.check(null, deadline);
      rounds++;
      longestMs = Math.max(longestMs, clock.now() - roundStartedAt);
    }
    const after = rounds > 0 ? await this.#askAll(false, deadline) : before;
    return {
      ...verdict,
      found: first.faults,
      foundCount: first.faultCount,
      rounds,
      changed: changesBetween(before, after),
      tookMs: Math.round(clock.now() - startedAt),
    };
  }

  /** One sweep on every peer, and the wait until what it set off has died down. */
  async #round(deadline: Deadline): Promise<void> {
    let totals = await this.#askAll(true, deadline);
    for (let polls = 0; polls < MOST_POLLS; polls++) {
      const last = totals;
      totals = await this.#askAll(false, deadline);
      if ([...totals].every(([peer, { events }]) => events === last.get(peer)?.events)) break;
    }
  }

  async #askAll(sweep: boolean, deadline: Deadline): Promise<Totals> {
    const { calls, members } = this;
    const replies = await Promise.all(
      members.live().map(async ({ id }) => {
        const reply = await calls.call(id, MEND, { sweep }, deadline.leftMs).catch(orNull);
        return reply ? [[id, reply] as const] : [];
      }),
    );
    return new Map(replies.flat());
  }
}

function changesBetween(before: Totals, after: Totals): Changes {
  const sum = (change: keyof Changes): number =>
    [...after].reduce(
      (total, [peer, { changes }]) =>
        total + Math.max(0, changes[change] - (before.get(peer)?.changes ?? changes)[change]),
      0,
    );
  return {
    created: sum("created"),
    removed: sum("removed"),
    reattached: sum("reattached"),
    recordsPlaced: sum("recordsPlaced"),
  };
}
