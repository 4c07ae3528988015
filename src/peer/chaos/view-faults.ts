/** The ways in which chaos corrupts views, and the leases and subscriptions that they rest on. */
import type { View } from "../../registry/views/view.ts";
import { altered, invented, lost } from "./record-damage.ts";
import { type Aim, allOf, eachOf, type MemoryFault, type Victim } from "./victim.ts";

const viewedRecords: MemoryFault = (victim, aim) =>
  eachOf(viewsOf(victim, aim).flatMap(({ shares }) => shares), aim, ({ records }) => {
    const { garbage } = aim;
    const at = garbage.below(records.length);
    if (records.length > 0) {
      records.splice(at, 1, ...garbage.oneOf([lost, altered, invented])(records[at], garbage));
    }
  });

const upkeep: MemoryFault = (victim, aim) =>
  eachOf(viewsOf(victim, aim), aim, (view) => {
    const { garbage } = aim;
    const views = victim.registry.views!;
    const [share] = view.shares;
    if (share && garbage.chance(0.3)) views.shares.feeders.get(share.home)?.shares.delete(share.id);
    else if (garbage.chance(0.2)) views.bytes = garbage.counter();
    else view[garbage.oneOf(["credit", "periodsUnread"] as const)] = garbage.counter();
  });

const leasesHeld: MemoryFault = (victim, aim) =>
  eachOf(viewsOf(victim, aim).flatMap(({ shares }) => shares), aim, (share) => {
    const { garbage } = aim;
    const field = garbage.oneOf(["at", "wall", "leaseMs"] as const);
    share.vouch = { ...share.vouch, [field]: garbage.oneOf([share.vouch[field] + 1e9, -1e12, NaN]) };
  });

const leasesGranted: MemoryFault = ({ registry: { readLeases } }, aim) =>
  eachOf([...readLeases?.readers.values() ?? []], aim, (reader) => {
    const { garbage } = aim;
    const { holder } = reader;
    if (garbage.chance(0.3)) holder.lease = null;
    else if (garbage.chance(0.4)) reader.periodsSinceRenewal = garbage.counter();
    else [holder.barPeriods, holder.periodsSinceLapse] = [garbage.counter(), garbage.counter()];
  });

const subscriptions: MemoryFault = ({ registry: { subscriptions: { table } } }, aim) =>
  eachOf(table.all(), aim, (subscription) => table.delete(subscription));

export const views: MemoryFault = allOf(viewedRecords, upkeep);
export const readLeases: MemoryFault = allOf(leasesHeld, leasesGranted, subscriptions);

function viewsOf({ registry: { views } }: Victim, { prefix }: Aim): View[] {
  return [...views?.entries.values() ?? []].filter(({ range }) => range.from.startsWith(prefix));
}
