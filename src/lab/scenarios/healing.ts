/** How long the overlay took to recover from each strike. */
import type { Blow, Journal } from "./journal.ts";
import type { Observation } from "../../peer/chaos/observe.ts";
import { STEADY_PERIODS } from "./plan.ts";

/** In periods from the end of the fault. Null if the next fault, or the end of the run, came first. */
export interface Recovery {
  /** Until the tree was legitimate. */
  readonly legitimateAfter: number | null;
  /** Until the records, copies, digests, waves and member tables were right as well. */
  readonly healedAfter: number | null;
  /** For how long it was seen to be amiss. */
  readonly amissFor: number;
  /** What was still amiss at the last look, if it did not heal. */
  readonly trouble: string | null;
}

export interface Look extends Observation {
  readonly at: number;
}

export function looksOf({ samples }: Journal): Look[] {
  return samples.flatMap(({ at, observation }) => observation ? { ...observation, at } : []);
}

export function recoveryFrom(blow: Blow, blows: readonly Blow[], looks: readonly Look[]): Recovery {
  // The fault ended somewhere between these two. Looks count from the later, and time from the earlier.
  const ended = blow.at + blow.lasts;
  const surelyEnded = blow.answeredAt + blow.lasts;
  const next = Math.min(
    ...blows.filter((other) => other.answeredAt + other.lasts > surelyEnded).map(({ at }) => at),
  );
  const calm = looks.filter(({ at }) => at >= surelyEnded && at < next);

  // The rest may be whole without the peers that were taken out, but that is not yet the end of it.
  const isAway = (id: string, { members, left }: Look) =>
    !left.includes(id) && !members.some((member) => member.id === id && member.messages !== null);
  const allBack = (look: Look) => !blow.targets.some((id) => isAway(id, look));
  const periodsUntil = (holds: (look: Look) => boolean): number | null => {
    let since: number | null = null;
    for (const look of calm) {
      since = allBack(look) && holds(look) ? since ?? look.at : null;
      if (since !== null && look.at - since >= STEADY_PERIODS) break;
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
