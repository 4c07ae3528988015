/** How long the overlay took to recover from each strike. */
import type { Observation } from "../../peer/chaos/observe.ts";
import type { Injection, Journal } from "./journal.ts";
import { STEADY_PERIODS } from "./plan.ts";

/** In periods from the end of the fault. Null if the next fault, or the end of the run, came first. */
export interface Recovery {
  /** Until the tree was legitimate. */
  readonly legitimateAfter: number | null;
  /** Until the records, copies, digests, waves and member tables were right as well. */
  readonly healedAfter: number | null;
  /** For how long it was seen to be amiss. */
  readonly amissFor: number;
  /** What was still amiss at the last snapshot, if it did not heal. */
  readonly trouble: string | null;
}

export interface Snapshot extends Observation {
  readonly at: number;
}

export function snapshotsOf({ samples }: Journal): Snapshot[] {
  return samples.flatMap(({ at, observation }) => observation ? { ...observation, at } : []);
}

export function recoveryFrom(
  injection: Injection,
  injections: readonly Injection[],
  snapshots: readonly Snapshot[],
): Recovery {
  // The fault ended somewhere between these two. Snapshots count from the later, and time from the earlier.
  const ended = injection.at + injection.lasts;
  const surelyEnded = injection.answeredAt + injection.lasts;
  const next = Math.min(
    ...injections.filter((other) => other.answeredAt + other.lasts > surelyEnded).map(({ at }) => at),
  );
  const calm = snapshots.filter(({ at }) => at >= surelyEnded && at < next);

  // The rest may be whole without the peers that were taken out, but that is not yet the end of it.
  const isAway = (id: string, { members, left }: Snapshot) =>
    !left.includes(id) && !members.some((member) => member.id === id && member.messages !== null);
  const allBack = (snapshot: Snapshot) => !injection.targets.some((id) => isAway(id, snapshot));
  const periodsUntil = (holds: (snapshot: Snapshot) => boolean): number | null => {
    let since: number | null = null;
    for (const snapshot of calm) {
      since = allBack(snapshot) && holds(snapshot) ? since ?? snapshot.at : null;
      if (since !== null && snapshot.at - since >= STEADY_PERIODS) break;
    }
    return since === null ? null : since - ended;
  };

  const healedAfter = periodsUntil(({ troubles }) => troubles.length === 0);
  const last = calm.at(-1);
  return {
    legitimateAfter: periodsUntil(({ faultyNodes }) => faultyNodes === 0),
    healedAfter,
    amissFor: healedAfter ?? (last ? last.at - ended : 0),
    trouble: healedAfter === null && last
      ? last.troubles[0]?.text ?? "a peer that was struck has not come back"
      : null,
  };
}
