import { faultAt, faultsOf } from "../../../actors/faults.ts";
import { isQuiet } from "../../../actors/node.ts";
import { type Fault, findingsOf } from "../../../actors/wave.ts";
import { addDigests, type Digest } from "../../base/digest.ts";
import { contains, EVERYTHING, intersect, type KeyRange, subtract } from "../../base/ranges.ts";
import { orNull } from "../../base/retry.ts";
import { DIGESTS } from "../owner/protocol.ts";
import type { RegistryParts } from "../parts.ts";
import { patienceMs } from "../table/reconcile.ts";
import { hashRecord, type SortedRecords } from "../table/sorted-records.ts";
import { CENSUS } from "./protocol.ts";

/** Nodes go on moving for a while after the ring has changed. */
const MOVING_PERIODS = 3;

/** A peer's own account after a wave. A wave cannot see what it does not reach, nor what no node holds any more. */
export class Census {
  readonly #parts: RegistryParts;
  readonly #reached = new Map<string, { readonly nodes: Set<string>; readonly until: number }>();
  #ringChangedAt = -Infinity;
  #writtenAt = -Infinity;

  constructor(parts: RegistryParts) {
    const { context: { clock }, calls, heartbeat, members, runtime, hosted } = this.#parts = parts;
    runtime.checked.on(({ id, forMs }, node) => {
      if (!this.#reached.has(id)) this.#reached.set(id, { nodes: new Set(), until: clock.now() + forMs });
      this.#reached.get(id)!.nodes.add(node);
    });
    heartbeat.period.on(() => {
      for (const [id, { until }] of this.#reached) if (until < clock.now()) this.#reached.delete(id);
    });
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

  #changedWithin(ms: number): boolean {
    const { context: { clock, periodMs }, runtime } = this.#parts;
    const since = clock.now() - ms;
    return !runtime.isHeld &&
      (this.#writtenAt > since || this.#ringChangedAt > since - MOVING_PERIODS * Math.min(periodMs, 1000));
  }

  /** A quiet node hangs soundly from one on this peer: it is new, or the top of its subtree is reported. */
  #unreachedNodes(reached: ReadonlySet<string>): Fault[] {
    return this.#parts.runtime.nodes.all()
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
    const { runtime, hosted, ring } = this.#parts;
    const keys = new Set(hosted.ledger.within([ring.placement.spanOf(scope)]).map(({ key }) => key));
    return [...keys].filter((key) => contains(scope, key)).flatMap((key) => runtime.nodes.labelled(key))
      .filter(({ id }) => !reached.has(id)).map((node) =>
        faultAt(node, "detached", "is cut off from the root")
      );
  }

  /** The nodes against the ledger, and the ledger against the owners. What differs is put in doubt, and so restored. */
  async #checkRecords(scope: KeyRange | null, reached: ReadonlySet<string>): Promise<Fault[]> {
    const { context, members, ring, runtime, hosted, ownership } = this.#parts;
    const span = scope ? ring.placement.spanOf(scope) : EVERYTHING;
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
    if (scope) runtime.recordsChanged.emit(hosted.ledger.within([span]));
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
    const { context, calls, members, leases, hosted: { ledger }, ownership } = this.#parts;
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
