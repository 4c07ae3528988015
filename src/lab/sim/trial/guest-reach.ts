import { sameContent } from "../../../../actors/record.ts";
import type { Peer } from "../../../peer/peer.ts";
import type { Guest } from "../../../peer/start.ts";
import { ownerOf, ringOf } from "../../internals.ts";
import type { Simulation, Site } from "../simulation.ts";
import type { Absence, History } from "./history.ts";

export const LOOKS_PER_PERIOD = 20;
/** By when a new gateway must have told the homes of a guest's records. */
const HANDOVER_PERIODS = 3;

/** Notes in the history when a guest is between gateways, in which time it counts as an owner that is away. */
export function followReachOf(site: Site<Guest>, simulation: Simulation, history: History): void {
  const { time, periodMs } = simulation;
  let gateway = gatewayOf(site, simulation);
  let attachedAt = time.now;
  let absence: Absence | null = null;

  const look = (): void => {
    if (!site.peer) return;
    time.after(periodMs / LOOKS_PER_PERIOD, look);
    const before = gateway;
    gateway = gatewayOf(site, simulation);
    if (!gateway || gateway !== before) {
      attachedAt = time.now;
      absence ??= history.wentAway(site.id, time.now - periodMs / LOOKS_PER_PERIOD);
      absence.silentFrom = Infinity;
    } else if (absence) {
      const hasHadTime = time.now - attachedAt > HANDOVER_PERIODS * periodMs &&
        history.wasCalmFor(gateway.id, { from: attachedAt, to: time.now });
      if (!hasHadTime && !isHandedOver(site.id, gateway, simulation)) return;
      absence.to = time.now;
      absence = null;
    }
  };
  look();
}

export function gatewayOf({ id, peer }: Site<Guest>, { peers }: Simulation): Peer | undefined {
  return peers.find((host) => host.id === peer?.core.attachment.gateway && host.core.gateway.has(id));
}

function isHandedOver(guest: string, gateway: Peer, { peers }: Simulation): boolean {
  return ownerOf(gateway).records(guest).every((record) => {
    const home = peers.find(({ id }) => id === ringOf(gateway).homeOf(record.key));
    const registry = home?.core.registry;
    return registry?.leases.speakerOf(guest) === gateway.id && registry.ownership.vouchesFor(record.key) &&
      sameContent(registry.hosted.ledger.get(record), record);
  });
}
