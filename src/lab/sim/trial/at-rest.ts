/** What must be true once the faults have stopped. */
import { type HeldRecord, identityOf } from "../../../../actors/record.ts";
import { contains, EVERYTHING } from "../../../base/ranges.ts";
import type { Peer } from "../../../peer/peer.ts";
import type { Guest } from "../../../peer/start.ts";
import { isIndexEntry } from "../../../registry/model/indexes.ts";
import { publicRecord, type ServiceRecord } from "../../../registry/model/query.ts";
import type { Simulation, Site } from "../simulation.ts";
import { gatewayOf } from "./guest-reach.ts";
import type { History } from "./history.ts";
import type { Watcher } from "./workload.ts";

/** The first thing that is not yet as it should be, or null. */
export function unrest(
  simulation: Simulation,
  history: History,
  watchers: readonly Watcher[],
): string | null {
  const { peers, guests, guestSites } = simulation;
  const isRunning = ({ peer }: Watcher): boolean => [...peers, ...guests].includes(peer);
  if (history.starting.size > 0) return `${[...history.starting]} has not joined`;
  const [flaw] = simulation.flaws();
  return firstOf(peers, (peer) => wrongMembers(peer, peers)) ??
    (flaw ? `the node ${JSON.stringify(flaw.label)} ${flaw.problem}` : null) ??
    firstOf(
      peers,
      (peer) =>
        wrongRecords(peer.id, peer, peers) ?? wrongCopies(peer, peers) ?? wrongViews(peer, peers) ??
          wrongTable(peer.id, peer, simulation, history),
    ) ??
    firstOf(guestSites.filter(({ peer }) => peer), (site) => wrongGuest(site, simulation, history)) ??
    firstOf(watchers.filter(isRunning), (watcher) => wrongWatcher(watcher, peers));
}

function wrongMembers({ id, core, status }: Peer, peers: readonly Peer[]): string | null {
  const seen = core.overlay.members.live().map(({ id, state, position }) => `${id} ${state} ${position}`);
  const real = peers.map(({ id, core }) => `${id} alive ${core.overlay.members.self.position}`);
  return difference(`${id}'s members`, seen, real) ?? (status.get().ready ? null : `${id} is not ready`);
}

function wrongGuest(site: Site<Guest>, simulation: Simulation, history: History): string | null {
  const gateway = gatewayOf(site, simulation);
  if (!gateway) return `${site.id} has no gateway`;
  return wrongRecords(site.id, gateway, simulation.peers) ??
    wrongTable(site.id, gateway, simulation, history);
}

/** The peer is the owner itself, or a guest's gateway. */
function wrongRecords(id: string, { core }: Peer, peers: readonly Peer[]): string | null {
  const hosted = peers.flatMap(recordsIn).filter((record) => record.owner === id && !isIndexEntry(record));
  return difference(`${id}'s records in the tree`, hosted.map(show), core.owner.records(id).map(show));
}

function wrongCopies({ id, core }: Peer, peers: readonly Peer[]): string | null {
  const hosts = core.overlay.ring.neighboursOf(id, -2);
  const hosted = peers.filter((peer) => hosts.includes(peer.id)).flatMap(recordsIn);
  return difference(
    `${id}'s copies`,
    core.registry.copies.ledger.within([EVERYTHING]).map(show),
    hosted.map(show),
  );
}

function wrongViews({ id, core }: Peer, peers: readonly Peer[]): string | null {
  const hosted = peers.flatMap(recordsIn);
  return firstOf([...core.registry.views!.entries.values()], ({ range, shares }) =>
    difference(
      `${id}'s view from "${range.from}"`,
      shares.flatMap(({ records }) => records).map(show),
      hosted.filter(({ key }) => contains(range, key)).map(show),
    ));
}

function wrongTable(id: string, { core }: Peer, { time }: Simulation, history: History): string | null {
  return firstOf([...history.lives.values()].filter(({ owner }) => owner === id), (life) => {
    const [record] = core.owner.records(id, life.name);
    const value = record ? life.facet.read(publicRecord(record)) : null;
    const now = { from: time.now, to: time.now };
    if (history.allows(life, value, now)) return null;
    const possible = history.possibleValues(life, now);
    return `${id} holds the ${life.facet.name} of ${life.name} as ${value}, not one of ${possible}`;
  });
}

function wrongWatcher({ peer, prefix, view }: Watcher, peers: readonly Peer[]): string | null {
  const brief = (record: ServiceRecord): string => JSON.stringify(record);
  const hosted = peers.flatMap(recordsIn).filter(({ key }) => key.startsWith(prefix)).map(publicRecord);
  return difference(`${peer.id}'s watcher of "${prefix}"`, [...view.values()].map(brief), hosted.map(brief));
}

function recordsIn({ core }: Peer): HeldRecord[] {
  return core.registry.runtime.nodes.all().flatMap(({ memory }) => memory.records).toArray();
}

function show(record: HeldRecord): string {
  return JSON.stringify([
    identityOf(record),
    record.endpoint,
    record.attrs,
    record.checks,
    record.maintenance,
  ]);
}

function difference(what: string, found: readonly string[], wanted: readonly string[]): string | null {
  const [extra] = new Set(found).difference(new Set(wanted));
  const [missing] = new Set(wanted).difference(new Set(found));
  return extra ? `${what} include ${extra}` : missing ? `${what} lack ${missing}` : null;
}

function firstOf<T>(items: readonly T[], complain: (item: T) => string | null): string | null {
  return items.values().map(complain).find((complaint) => complaint !== null) ?? null;
}
