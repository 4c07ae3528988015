import * as v from "valibot";
import type { PeerId } from "../../../actors/address.ts";
import { type HeldRecord, isCritical } from "../../../actors/record.ts";
import type { PeerContext } from "../../base/context.ts";
import { type CoppiceError, limitExceeded } from "../../base/errors.ts";
import { LIMITS } from "../../base/limits.ts";
import { contains, intersect, type KeyRange } from "../../base/ranges.ts";
import type { MemberTable } from "../../overlay/member-table.ts";
import { procedure } from "../../transport/calls.ts";
import { messageKind } from "../../transport/messenger.ts";
import type { Transport } from "../../transport/transport.ts";
import { type Condition, holds, MAX_CONDITIONS, parseCondition } from "../model/conditions.ts";
import { RangeSchema, RecordSchema } from "../model/schemas.ts";
import type { HomeRecords } from "./home-records.ts";
import type { RangeOwnership } from "./range-ownership.ts";

/** Subscribes or renews. The reply says whether the subscription was there already. */
export const SUBSCRIBE = procedure(
  "subscribe",
  v.object({
    watch: v.number(),
    range: RangeSchema,
    where: v.pipe(v.array(v.string()), v.maxLength(MAX_CONDITIONS)),
    critical: v.optional(v.boolean()),
    forMs: v.number(),
  }),
  v.boolean(),
);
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

interface Subscription {
  readonly watcher: PeerId;
  readonly watch: number;
  readonly range: KeyRange;
  readonly conditions: readonly Condition[];
  readonly critical?: boolean;
  readonly until: number;
}

/** The home's half of a watch: pushes the changes that a watcher asked for, and no others. */
export class Subscriptions {
  readonly #all = new Map<string, Subscription>();

  constructor(
    private readonly context: PeerContext,
    private readonly transport: Transport,
    private readonly members: MemberTable,
    private readonly ownership: RangeOwnership,
    hosted: HomeRecords,
  ) {
    transport.calls.serve(SUBSCRIBE, ({ where, forMs, ...request }, { id: watcher }) => {
      const name = `${watcher} ${request.watch}`;
      const known = this.#all.has(name);
      // A watcher that has restarted may have as many again that have yet to run out.
      const most = 2 * LIMITS.watches;
      if (!known && this.#all.size >= most) {
        const own = this.#all.values().filter((other) => other.watcher === watcher).toArray();
        if (own.length >= most) throw tooManyWatches();
      }
      const conditions = where.map(parseCondition);
      this.#all.set(name, { ...request, watcher, conditions, until: context.clock.now() + forMs });
      return known;
    });
    transport.messenger.on(UNSUBSCRIBE, (watch, watcher) => void this.#all.delete(`${watcher.id} ${watch}`));
    hosted.changed.on((before, after) => this.#push(before, after));
  }

  endIn(ranges: readonly KeyRange[]): void {
    this.#endWhere(({ range }) => intersect([this.members.ring.placement.spanOf(range)], ranges).length > 0);
  }

  endLapsed(): void {
    this.#endWhere(({ watcher, until }) =>
      !this.members.isLive(watcher) || !(this.context.clock.now() < until)
    );
  }

  #push(before: HeldRecord | undefined, after: HeldRecord | undefined): void {
    const { messenger } = this.transport;
    const { key } = (after ?? before)!;
    // What happens in a range that is changing hands is not the owner's word.
    if (this.#all.size === 0 || !this.ownership.takesWritesTo(key)) return;
    for (const { watcher, watch, range, conditions, critical } of this.#all.values()) {
      if (!contains(range, key)) continue;
      const matches = (record?: HeldRecord): record is HeldRecord =>
        record !== undefined && (critical || !isCritical(record)) &&
        conditions.every((condition) => holds(condition, record.attrs));
      if (matches(after)) messenger.send(watcher, CHANGED, { watch, record: after, present: true });
      else if (matches(before)) messenger.send(watcher, CHANGED, { watch, record: before, present: false });
    }
  }

  #endWhere(ends: (subscription: Subscription) => boolean): void {
    for (const [name, subscription] of this.#all) {
      if (!ends(subscription)) continue;
      this.#all.delete(name);
      const { watcher, watch } = subscription;
      if (this.members.isLive(watcher)) this.transport.messenger.send(watcher, STALE, watch);
    }
  }
}
