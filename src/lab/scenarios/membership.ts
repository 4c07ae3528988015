/** Joins and departures, told apart from those that the scenario brought about itself. */
import { type FaultName, FAULTS } from "../../peer/chaos/catalogue.ts";
import type { Snapshot } from "./healing.ts";
import type { Journal } from "./journal.ts";

export interface MemberChange {
  readonly at: number;
  readonly peer: string;
  /** A peer that `left` said goodbye; one that was `lost` did not. */
  readonly change: "joined" | "returned" | "left" | "lost";
  readonly planned: boolean;
}

/** A peer may be given up this long after the fault that silenced it has ended. */
const LAG_PERIODS = 5;

export function memberChanges(
  { before, injections }: Journal,
  snapshots: readonly Snapshot[],
): MemberChange[] {
  const inForceAt = (moment: number) =>
    injections.filter(({ at, answeredAt, lasts }) =>
      moment >= at && moment <= answeredAt + lasts + LAG_PERIODS
    );
  const wasTakenOut = (id: string, at: number) =>
    inForceAt(at).some(({ fault, targets }) =>
      (fault === "suspend" || FAULTS[fault as FaultName]?.unit === "peer") &&
      (targets.includes(id) || targets.includes(before.observer))
    );
  const isChurning = (at: number) => inForceAt(at).some(({ fault }) => fault === "churn");
  const present = new Map(before.members.map(({ id, name }) => [id, name]));
  const departures = new Map<string, MemberChange>();
  const changes: MemberChange[] = [];

  for (const { at, members, left } of snapshots) {
    for (const [id, peer] of present) {
      if (members.some((member) => member.id === id)) continue;
      const change = left.includes(id) ? "left" : "lost";
      changes.push({
        at,
        peer,
        change,
        planned: isChurning(at) || (change === "lost" && wasTakenOut(id, at)),
      });
      departures.set(id, changes.at(-1)!);
      present.delete(id);
    }
    // Only one that answers, since a corrupt member table may hold peers that never were.
    for (const { id, name, messages } of members) {
      if (present.has(id) || messages === null) continue;
      const departure = departures.get(id);
      changes.push({
        at,
        peer: name,
        change: departure ? "returned" : "joined",
        planned: departure?.planned ?? isChurning(at),
      });
      present.set(id, name);
    }
  }
  return changes;
}
