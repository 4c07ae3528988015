import * as v from "valibot";
import type { PeerId } from "../../../actors/address.ts";
import { type HeldRecord, isCritical, type RecordRef } from "../../../actors/record.ts";
import type { PeerContext } from "../../base/context.ts";
import { type CoppiceError, limitExceeded } from "../../base/errors.ts";
import { LIMITS } from "../../base/limits.ts";
import { intersect, type KeyRange } from "../../base/ranges.ts";
import type { MemberTable } from "../../overlay/member-table.ts";
import { procedure } from "../../transport/calls.ts";
import { messageKind } from "../../transport/messenger.ts";
import type { Transport } from "../../transport/transport.ts";
import { holds, MAX_CONDITIONS, parseCondition } from "../model/conditions.ts";
import { RangeSchema, RecordSchema } from "../model/schemas.ts";
import type { HomeRecords } from "./home-records.ts";
import type { RangeOwnership } from "./range-ownership.ts";
import { type Subscription, SubscriptionTable } from "./subscription-table.ts";

const WatchRequestSchema = v.object({
  watch: v.number(),
  range: RangeSchema,
  where: v.pipe(v.array(v.string()), v.maxLength(MAX_CONDITIONS)),
  critical: v.optional(v.boolean()),
  forMs: v.number(),
});
type WatchRequest = v.InferOutput<typeof WatchRequestSchema>;

/** Subscribes or renews. The reply says whether the subscription was there already. */
export const SUBSCRIBE = procedure("subscribe", WatchRequestSchema, v.boolean());
export const UNSUBSCRIBE = messageKind("unsubscribe", v.number());
export const CHANGED = messageKind(
  "changed",
  v.object({ watch: v.number(), record: RecordSchema, present: v.boolean() }),
);
/** The host may have missed changes, and has ended the subscription. */
export const STALE = messageKind("stale", v.number());

export function tooManyWatches(): CoppiceError {
  return limitExceeded(`a peer is limited to ${LIMITS.watches} watches at once`);
}

/** The views that readers may answer from, and that therefore have to keep up with this home. */
export interface LeasedViews {
  /** Resolves once each of these records' views has all that was pushed to it, or has lost its lease. */
  confirm(refs: readonly RecordRef[]): Promise<unknown>;
  /** Whether one may still answer for any of these points. */
  areIn(ranges: readonly KeyRange[]): boolean;
}

interface Watch extends Subscription {
  readonly watcher: PeerId;
  readonly until: number;
}

/** The home's half of watches and views: pushes the changes that a reader asked for, and no others. */
export class Subscriptions {
  /** Open to the chaos actor. */
  readonly table = new SubscriptionTable();
  leasedViews: LeasedViews | null = null;

  readonly #watches = new Map<string, Watch>();

  constructor(
    private readonly context: PeerContext,
    private readonly transport: Transport,
    private readonly members: MemberTable,
    ownership: RangeOwnership,
    hosted: HomeRecords,
  ) {
    transport.calls.serve(SUBSCRIBE, (request, { id }) => this.#subscribe(id, request));
    transport.messenger.on(UNSUBSCRIBE, (watch, watcher) => this.#unsubscribe(`${watcher.id} ${watch}`));
    hosted.changed.on((before, after) => {
      const { key } = (after ?? before)!;
      // What happens in a range that is changing hands is not the owner's word.
      if (!ownership.takesWritesTo(key)) return;
      // Views first, so that a watcher that reads on hearing of a change finds it.
      const touched = this.table.covering(key).sort((a, b) => Number(b.isView) - Number(a.isView));
      for (const subscription of touched) subscription.push(before, after);
    });
  }

  /** A range that was closed has no views, and each record that moves into it would cost a look at all the others. */
  endIn(ranges: readonly KeyRange[], wasClosed = false): void {
    for (const one of wasClosed ? this.#watches.values() : this.table.all()) {
      if (intersect(one.arcs, ranges).length > 0) one.end();
    }
  }

  endLapsed(): void {
    const now = this.context.clock.now();
    for (const watch of this.#watches.values()) {
      if (!(this.members.isLive(watch.watcher) && now < watch.until && this.table.has(watch))) watch.end();
    }
  }

  #subscribe(watcher: PeerId, { watch, range, where, critical, forMs }: WatchRequest): boolean {
    const { context, members, transport: { messenger } } = this;
    const name = `${watcher} ${watch}`;
    const earlier = this.#watches.get(name);
    // A watcher that has restarted may have as many again that have yet to run out.
    const most = 2 * LIMITS.watches;
    if (!earlier && this.#watches.size >= most) {
      const own = this.#watches.values().filter((other) => other.watcher === watcher).toArray();
      if (own.length >= most) throw tooManyWatches();
    }
    const conditions = where.map(parseCondition);
    const matches = (record?: HeldRecord): record is HeldRecord =>
      record !== undefined && (critical || !isCritical(record)) &&
      conditions.every((condition) => holds(condition, record.attrs));
    const subscription: Watch = {
      watcher,
      range,
      arcs: [members.ring.placement.spanOf(range)],
      isView: false,
      until: context.clock.now() + forMs,
      push(before, after) {
        if (matches(after)) messenger.send(watcher, CHANGED, { watch, record: after, present: true });
        else if (matches(before)) messenger.send(watcher, CHANGED, { watch, record: before, present: false });
      },
      end: () => {
        this.#unsubscribe(name);
        if (members.isLive(watcher)) messenger.send(watcher, STALE, watch);
      },
    };
    const wasFed = earlier !== undefined && this.table.has(earlier);
    this.#unsubscribe(name);
    this.#watches.set(name, subscription);
    this.table.add(subscription);
    return wasFed;
  }

  #unsubscribe(name: string): void {
    const watch = this.#watches.get(name);
    if (watch) this.table.delete(watch);
    this.#watches.delete(name);
  }
}
