/** The hosting peer's half of a watch: pushes the changes that a watcher asked for, and no others. */
import * as v from "valibot";
import type { PeerId } from "../../../actors/address.ts";
import { type HeldRecord, isCritical } from "../../../actors/record.ts";
import { CoppiceError } from "../../base/errors.ts";
import { LIMITS } from "../../base/limits.ts";
import { anyContains, contains, intersect, type KeyRange } from "../../base/ranges.ts";
import { procedure } from "../../transport/calls.ts";
import { messageKind } from "../../transport/messenger.ts";
import { type Condition, holds, MAX_CONDITIONS, parseCondition } from "../model/conditions.ts";
import type { RegistryParts } from "../parts.ts";
import { RangeSchema, RecordSchema } from "../model/schemas.ts";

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
  return new CoppiceError("limit_exceeded", `a peer is limited to ${LIMITS.watches} watches at once`);
}

interface Subscription {
  readonly watcher: PeerId;
  readonly watch: number;
  readonly range: KeyRange;
  readonly conditions: readonly Condition[];
  readonly critical?: boolean;
  readonly until: number;
}

export function serveSubscriptions(
  { context, heartbeat, calls, messenger, members, ring, hosted, ownership }: RegistryParts,
): void {
  const subscriptions = new Map<string, Subscription>();

  calls.serve(SUBSCRIBE, ({ watch, range, where, critical, forMs }, { id: watcher }) => {
    const known = subscriptions.has(`${watcher} ${watch}`);
    // A watcher that has restarted may have as many again that have yet to run out.
    const most = 2 * LIMITS.watches;
    if (!known && subscriptions.size >= most) {
      const own = subscriptions.values().filter((other) => other.watcher === watcher).toArray();
      if (own.length >= most) throw tooManyWatches();
    }
    const conditions = where.map(parseCondition);
    subscriptions.set(`${watcher} ${watch}`, {
      watcher,
      watch,
      range,
      conditions,
      critical,
      until: context.clock.now() + forMs,
    });
    return known;
  });
  messenger.on(UNSUBSCRIBE, (watch, watcher) => void subscriptions.delete(`${watcher.id} ${watch}`));

  hosted.changed.on((before, after) => {
    const { key } = (after ?? before)!;
    // What happens in a range that is changing hands is not the owner's word.
    if (subscriptions.size === 0 || !anyContains(ownership.held, ring.placement.pointOf(key))) return;
    for (const { watcher, watch, range, conditions, critical } of subscriptions.values()) {
      if (!contains(range, key)) continue;
      const matches = (record?: HeldRecord): record is HeldRecord =>
        record !== undefined && (critical || !isCritical(record)) &&
        conditions.every((condition) => holds(condition, record.attrs));
      if (matches(after)) messenger.send(watcher, CHANGED, { watch, record: after, present: true });
      else if (matches(before)) messenger.send(watcher, CHANGED, { watch, record: before, present: false });
    }
  });

  const endWhere = (ends: (subscription: Subscription) => boolean): void => {
    for (const [name, subscription] of subscriptions) {
      if (!ends(subscription)) continue;
      subscriptions.delete(name);
      if (members.isLive(subscription.watcher)) {
        messenger.send(subscription.watcher, STALE, subscription.watch);
      }
    }
  };
  ownership.shaken.on((ranges) =>
    endWhere(({ range }) => intersect([ring.placement.spanOf(range)], ranges).length > 0)
  );
  heartbeat.period.on(() =>
    endWhere(({ watcher, until }) => !members.isLive(watcher) || !(context.clock.now() < until))
  );
}
