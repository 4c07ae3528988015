import * as v from "valibot";
import { faultAt, faultsOf } from "../../../actors/faults.ts";
import { isQuiet } from "../../../actors/node.ts";
import { type Fault, findingsOf, type Wave } from "../../../actors/wave.ts";
import type { PeerContext } from "../../base/context.ts";
import { addDigests, type Digest } from "../../base/digest.ts";
import { contains, EVERYTHING, intersect, type KeyRange, subtract } from "../../base/ranges.ts";
import { orNull } from "../../base/retry.ts";
import { patienceMs, PERIODS } from "../../base/timings.ts";
import type { MemberTable } from "../../overlay/member-table.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import { type Calls, procedure } from "../../transport/calls.ts";
import { Count } from "../../transport/wire.ts";
import type { HomeRecords } from "../home/home-records.ts";
import type { Leases } from "../home/leases.ts";
import { DIGESTS } from "../home/owner-protocol.ts";
import type { RangeOwnership } from "../home/range-ownership.ts";
import { RangeSchema } from "../model/schemas.ts";
import { FindingsSchema } from "../model/wave-schemas.ts";
import { hashRecord, type SortedRecords } from "../table/sorted-records.ts";

/** After a wave: what the peer hosts, and what is wrong with the nodes that were not reached, and with its records. */
export const CENSUS = procedure(
  "census",
  v.object({ wave: v.string(), scope: v.nullable(RangeSchema), tookMs: v.number() }),
  v.object({ nodes: Count, tally: FindingsSchema, changing: v.boolean() }),
);

/** A peer's own account after a wave. A wave cannot see what it does not reach, nor what no node holds any more. */
export class Census {
  readonly #reached = new Map<string, { readonly nodes: Set<string>; readonly until: number }>();
  #ringChangedAt = -Infinity;
  #writtenAt = -Infinity;

  constructor(
    private readonly context: PeerContext,
    private readonly calls: Calls,
    private readonly members: MemberTable,
    private readonly runtime: Runtime,
    private readonly leases: Leases,
    private readonly ownership: RangeOwnership,
    private readonly hosted: HomeRecords,
  ) {
    const { clock } = context;
    members.ringChanged.on(() => this.#ringChangedAt = clock.now());
    hosted.changed.on(() => this.#writtenAt = clock.now());

    calls.serve(CENSUS, async ({ wave, scope, tookMs }) => {
      const reached = this.#reached.get(wave)?.nodes ?? new Set<string>();
      this.#reached.delete(wave);
      const nodes = runtime.nodes.size;
      const changing = this.#changedWithin(tookMs);
      const unreached = scope ? this.#unreachedHolders(scope, reached) : this.#unreachedNodes(reached);
      const records = await this.#checkRecords(scope, reached);
      return { nodes, changing, tally: findingsOf(unreached.concat(records)) };
    });
  }

  noteReached({ id, forMs }: Wave, node: string): void {
    if (!this.#reached.has(id)) {
      this.#reached.set(id, { nodes: new Set(), until: this.context.clock.now() + forMs });
    }
    this.#reached.get(id)!.nodes.add(node);
  }

  forgetOldWaves(): void {
    for (const [id, { until }] of this.#reached) {
      if (until < this.context.clock.now()) this.#reached.delete(id);
    }
  }

  #changedWithin(ms: number): boolean {
    const { context: { clock, periodMs }, runtime } = this;
    const since = clock.now() - ms;
    return !runtime.isHeld &&
      (this.#writtenAt > since ||
        this.#ringChangedAt > since - PERIODS.nodesMoveFor * Math.min(periodMs, 1000));
  }

  /** A quiet node hangs soundly from one on this peer: it is new, or the top of its subtree is reported. */
  #unreachedNodes(reached: ReadonlySet<string>): Fault[] {
    return this.runtime.nodes.all()
      .filter(({ state, memory }) => !reached.has(memory.id) && !isQuiet(state, memory))
      .flatMap(({ state, memory }) => {
        const faults = faultsOf(state, memory);
        return faults.length > 0
          ? faults
          : [faultAt(memory, "detached", "is cut off from where the wave began")];
      }).toArray();
  }

  /** Goes by the records, so that the cost is that of the scope and not of the whole peer. */
  #unreachedHolders(scope: KeyRange, reached: ReadonlySet<string>): Fault[] {
    const { runtime, hosted, members } = this;
    const keys = new Set(hosted.ledger.within([members.ring.placement.spanOf(scope)]).map(({ key }) => key));
    return [...keys].filter((key) => contains(scope, key)).flatMap((key) => runtime.nodes.labelled(key))
      .filter(({ id }) => !reached.has(id)).map((node) =>
        faultAt(node, "detached", "is cut off from the root")
      );
  }

  /** The nodes against the ledger, and the ledger against the owners. What differs is put in doubt, and so restored. */
  async #checkRecords(scope: KeyRange | null, reached: ReadonlySet<string>): Promise<Fault[]> {
    const { context, members, runtime, hosted, ownership } = this;
    const span = scope ? members.ring.placement.spanOf(scope) : EVERYTHING;
    const faults: Fault[] = [];
    const found = (label: string, problem: string): void =>
      void faults.push({ node: null, label, peer: context.id, kind: "records", problem });

    const stopListening = hosted.disturbed.on(({ key }, lost) =>
      found(key, lost ? "has lost a record" : "holds a record that its owner did not write")
    );
    for (const id of reached) {
      const node = runtime.nodes.byId(id);
      if (node) hosted.auditNode(node.memory);
    }
    if (scope) hosted.review(hosted.ledger.within([span]));
    else hosted.auditLedger(Infinity);
    stopListening();

    const ranges = intersect([span], ownership.ranges);
    if (faults.length > 0 || ranges.length === 0) return faults;
    await Promise.all(members.live().map(({ id }) => this.#compareDigests(id, ranges)));
    for (const { from } of subtract(ranges, ownership.vouched)) {
      found(from, "starts a range whose records their owners have not confirmed");
    }
    return faults;
  }

  async #compareDigests(member: string, ranges: KeyRange[]): Promise<void> {
    const { context, calls, members, leases, hosted: { ledger }, ownership } = this;
    const guests = ledger.owners().filter((owner) => owner !== member && leases.speakerOf(owner) === member);
    const agrees = await calls.callAndUse(
      member,
      DIGESTS,
      { me: members.self, ranges, guests },
      patienceMs(context),
      ({ granted, digests }) =>
        subtract(ranges, granted).length === 0 &&
        digests.every(({ owner, digest }) => freshDigest(ledger.of(owner), granted) === digest),
    ).catch(orNull);
    if (!agrees) ownership.doubt(member, ranges);
  }
}

/** From the records themselves: the digests that a ledger keeps can be corrupt too. */
function freshDigest(records: SortedRecords, spans: readonly KeyRange[]): Digest {
  return spans.flatMap((span) => records.within(span)).map(hashRecord).reduce(addDigests, 0);
}
