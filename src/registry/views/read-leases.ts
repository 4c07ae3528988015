import type { PeerId } from "../../../actors/address.ts";
import type { HeldRecord, RecordRef } from "../../../actors/record.ts";
import type { PeerContext } from "../../base/context.ts";
import { addDigests, type Digest } from "../../base/digest.ts";
import { contains, intersect, justAfter, type KeyRange, subtract } from "../../base/ranges.ts";
import { PERIODS } from "../../base/timings.ts";
import type { Overlay } from "../../overlay/overlay.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import { walk } from "../../runtime/walk.ts";
import type { Transport } from "../../transport/transport.ts";
import type { Scanner } from "../home/scan.ts";
import type { Subscription, SubscriptionTable } from "../home/subscription-table.ts";
import type { LeasedViews } from "../home/subscriptions.ts";
import { Leaseholder } from "./leaseholder.ts";
import * as wire from "./protocol.ts";

interface Reader {
  readonly holder: Leaseholder;
  readonly views: Map<number, ServedView>;
  periodsSinceRenewal: number;
}

interface ServedView extends Subscription {
  readonly id: number;
  readonly reader: Reader;
  /** It stays in the table until the reader has closed it or lost its lease, so that writes still wait. */
  isEnded: boolean;
}

/** The views of a reader that has not renewed them for this many periods are ended. */
const UNRENEWED_PERIODS = 10;
const WHOLE_VIEW = { index: null, where: [], critical: true, distinct: false, explain: false };

/** The home's half of views: feeds them, grants each reader one lease for all of its own, and makes writes wait for it. */
export class ReadLeases implements LeasedViews {
  /** Open to the chaos actor. */
  readonly readers = new Map<PeerId, Reader>();

  constructor(
    private readonly context: PeerContext,
    private readonly transport: Transport,
    private readonly overlay: Pick<Overlay, "members" | "ring" | "detector">,
    private readonly table: SubscriptionTable,
    private readonly scanner: Scanner,
    private readonly runtime: Runtime,
  ) {
    const { calls, messenger } = transport;
    calls.serve(wire.OPEN_VIEW, (opening, { id }) => this.#open(this.#readerOf(id), opening));
    messenger.on(wire.CLOSE_VIEW, (id, sender) => {
      const { views } = this.#readerOf(sender.id);
      for (const view of id === null ? views.values() : [views.get(id)]) if (view) this.#drop(view);
    });
    messenger.on(wire.RENEW, (asked, { id }) => {
      const reader = this.#readerOf(id);
      const { confirming } = reader.holder;
      reader.periodsSinceRenewal = 0;
      // A reader that can speak but not hear must not hold up one write after another.
      if (confirming) context.clock.spawn(confirming.then(() => this.#grant(reader, asked)));
      else this.#grant(reader, asked);
    });
  }

  /** How many readers hold one. */
  get size(): number {
    return this.readers.values().filter(({ holder }) => holder.lease).toArray().length;
  }

  confirm(refs: readonly RecordRef[]): Promise<unknown> {
    const holders = new Set(refs.flatMap(({ key }) => this.#holdersViewing(key)));
    return Promise.all([...holders].filter(({ lease }) => lease).map((holder) => holder.confirm()));
  }

  areIn(ranges: readonly KeyRange[]): boolean {
    return this.readers.values().some(({ holder, views }) =>
      holder.lease && views.values().some(({ arcs }) => intersect(arcs, ranges).length > 0)
    );
  }

  review(): void {
    for (const [id, reader] of this.readers) {
      const { holder, views } = reader;
      holder.notePeriod();
      // One that the table has lost is in no digest and hears of no move, yet would hold up every claim to its range.
      for (const view of views.values()) if (!this.table.has(view)) view.end();
      // Written so that no corrupt count lasts.
      const isRenewing = Math.abs(reader.periodsSinceRenewal++) < UNRENEWED_PERIODS;
      if (isRenewing || holder.lease) continue;
      for (const view of views.values()) view.end();
      if (holder.isInGoodStanding) this.readers.delete(id);
    }
  }

  #open(reader: Reader, opening: wire.Opening): wire.Opened {
    const { range, arcs } = opening;
    const { readersPerName, viewsPerReader, recordsPerView: limit } = wire.VIEW_LIMITS;
    const others = new Set(
      this.#holdersViewing(range.from).filter((one) => one.lease && one !== reader.holder),
    );
    if (others.size >= readersPerName || reader.views.size >= viewsPerReader) return "declined";
    const { records, reached, vouched, lost } = this.scanner.scan({ ...WHOLE_VIEW, range, arcs, limit });
    if (reached !== null) return "declined";
    if (subtract(arcs, vouched).length > 0) return null;
    this.#subscribe(reader, opening);
    return { records, unreachable: lost };
  }

  #subscribe(reader: Reader, { view: id, range, arcs }: wire.Opening): void {
    const { transport: { messenger }, overlay: { ring } } = this;
    const { holder, views } = reader;
    const view: ServedView = {
      id,
      reader,
      range,
      arcs,
      isView: true,
      isEnded: false,
      push(before, after) {
        const { key, owner, id: record } = (after ?? before)!;
        if (view.isEnded || !ring.isIn(arcs, key)) return;
        if (after) messenger.send(holder.id, wire.VIEW_PUT, [id, after]);
        else messenger.send(holder.id, wire.VIEW_DROP, [id, { key, owner, id: record }]);
      },
      end: () => {
        if (view.isEnded) return;
        view.isEnded = true;
        messenger.send(holder.id, wire.VIEW_ENDED, id);
        if (holder.lease) holder.lease.then(() => this.#drop(view));
        else this.#drop(view);
      },
    };
    if (views.has(id)) this.#drop(views.get(id)!);
    views.set(id, view);
    this.table.add(view);
  }

  #drop(view: ServedView): void {
    const { views } = view.reader;
    if (views.get(view.id) === view) views.delete(view.id);
    this.table.delete(view);
  }

  #grant({ holder, views }: Reader, asked: wire.Asked): void {
    const { members, detector } = this.overlay;
    const { unreachable } = members;
    const member = members.valid(holder.id);
    const forMs = member?.state === "alive" && wire.mayHoldLeases(member) && !holder.isBarred
      ? PERIODS.readLease * this.context.periodMs
      : 0;
    if (forMs > 0) holder.extendLease(forMs);
    // A silent member may be about to take this range over. The lease ends before that, unless answers own up to a split.
    const leaseMs = unreachable > 0 ? forMs : Math.max(0, forMs - detector.longestWaitMs);
    this.transport.messenger.send(holder.id, wire.GRANT, {
      asked,
      leaseMs,
      digest: this.#digestOf(views),
      unreachable,
    });
  }

  /** From the nodes themselves, so that it shows whatever went wrong on the way to the reader. */
  #digestOf(views: ReadonlyMap<number, ServedView>): Digest {
    return views.values().filter((view) => !view.isEnded && this.table.has(view))
      .reduce((sum, view) => addDigests(sum, wire.digestOfView(view.id, this.#recordsIn(view))), 0);
  }

  #recordsIn({ range, arcs }: ServedView): HeldRecord[] {
    const { runtime, overlay: { ring } } = this;
    const nodes = range.to === justAfter(range.from)
      ? runtime.nodes.labelled(range.from)
      : walk(runtime, range, () => {}).filter(({ label }) => contains(range, label) && ring.isIn(arcs, label))
        .toArray();
    return nodes.flatMap(({ label, records }) => records.toArray().filter(({ key }) => key === label));
  }

  #holdersViewing(key: string): Leaseholder[] {
    return this.table.covering(key).flatMap((one) => one.isView ? (one as ServedView).reader.holder : []);
  }

  #readerOf(id: PeerId): Reader {
    let reader = this.readers.get(id);
    if (reader) return reader;
    const holder = new Leaseholder(this.context, this.transport.calls, id);
    this.readers.set(id, reader = { holder, views: new Map(), periodsSinceRenewal: 0 });
    return reader;
  }
}
