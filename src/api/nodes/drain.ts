/** Draining is maintenance under a reason of its own, so that undoing it leaves other maintenance as it was. */
import type { HeldRecord } from "../../../actors/record.ts";
import { allowsWriting } from "../../auth/grant.ts";
import { withMaintenance } from "../../peer/health/maintenance.ts";
import type { Peer } from "../../peer/peer.ts";
import { amendAll } from "../../registry/owner/amend-all.ts";
import { changeOwnNode, isNodeRecord, nodeRecordName, ownNodeRecord } from "./node-records.ts";

const DRAINED = "drained";

/** The names that draining or retiring the peer may change. */
export function ownNames(peer: Peer): string[] {
  const names = peer.core.owner.records(peer.id).map(({ name }) => name);
  return speaksForNode(peer) ? [...names, nodeRecordName(peer.id)] : names;
}

/** Returns how many records it put in maintenance. Those that are registered later inherit it from the peer's node. */
export function drain(peer: Peer, reason?: string): Promise<number> {
  const isDue = (record: HeldRecord): boolean => record.maintenance === undefined || isDrained(record);
  return setMaintenance(peer, isDue, reason ? `${DRAINED}: ${reason}` : DRAINED);
}

/** Returns how many records it put back. */
export function undrain(peer: Peer): Promise<number> {
  return setMaintenance(peer, isDrained, null);
}

export function isPeerDrained(peer: Peer): boolean {
  return isDrained(ownNodeRecord(peer) ?? {});
}

async function setMaintenance(peer: Peer, isDue: (record: HeldRecord) => boolean, reason: string | null) {
  const { owner } = peer.core;
  // Another change may come first.
  const change = (record: HeldRecord): HeldRecord => isDue(record) ? withMaintenance(reason)(record) : record;
  const records = owner.records(peer.id).filter((record) => !isNodeRecord(record) && isDue(record));
  await amendAll(owner, records, change);
  if (speaksForNode(peer) && (reason !== null || ownNodeRecord(peer))) {
    await changeOwnNode(peer, (node) => owner.amend(node, change));
  }
  return records.length;
}

function isDrained({ maintenance = "" }: Pick<HeldRecord, "maintenance">): boolean {
  return maintenance === DRAINED || maintenance.startsWith(`${DRAINED}: `);
}

/** A token that is confined to a prefix cannot. */
function speaksForNode(peer: Peer): boolean {
  return allowsWriting(peer.grant, nodeRecordName(peer.id));
}
