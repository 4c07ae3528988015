/** The instances that a service's name in DNS stands for. */
import { CoppiceError } from "../../base/errors.ts";
import { sample } from "../../base/random.ts";
import { hasTag, serviceOf } from "../../formats/consul/service.ts";
import type { Peer } from "../../peer/peer.ts";
import type { ServiceRecord } from "../../registry/model/query.ts";
import { byDistance, DEFAULT_STALE_MS, findAll, freshened, hostOfMember, locate } from "../instances.ts";
import { parentsOf } from "./dotted-names.ts";
import type { Wanted } from "./names.ts";
import { hostIn } from "./resources.ts";

export interface Instance {
  readonly record: ServiceRecord;
  /** An IP address or a host name. Null if neither the endpoint nor the owner gives one. */
  readonly host: string | null;
  readonly port: number;
}

/** Shorter than resolvers wait, so that they hear the SERVFAIL. */
export const PATIENCE = { timeoutMs: 1_500 };
/** Views are vouched for once a period. */
const YOUNG_VIEW_PERIODS = 1.5;

/**
 * The healthy ones, shuffled to spread the load. With none, `isParent` says that a longer tag would find some, as
 * `v1.2.web` does below `2.web`.
 */
export async function findInstances(
  peer: Peer,
  readings: readonly Wanted[],
  near: boolean,
): Promise<{ instances: Instance[]; isParent: boolean }> {
  let isParent = false;
  for (const { name, tag } of readings) {
    const records = await recordsNamed(peer, name).catch(noneIfNoName);
    const tagged = records.filter((record) => tag === undefined || hasTag(record, tag));
    if (tagged.length > 0) {
      const shuffled = sample(peer.core.context.random, tagged, tagged.length);
      const ordered = near ? await byDistance(peer, shuffled) : shuffled;
      return { instances: ordered.map((record) => instanceOf(peer, record)), isParent };
    }
    isParent ||= records.flatMap((record) => serviceOf(record).tags)
      .some((longer) => parentsOf(longer.toLowerCase()).includes(tag!.toLowerCase()));
  }
  return { instances: [], isParent };
}

/** As in Consul, one that gives neither address nor port is on its node, at port 0. */
function instanceOf(peer: Peer, record: ServiceRecord): Instance {
  const { address, port } = locate(peer, record);
  return { record, host: hostIn(address || hostOfMember(peer, record.owner)), port };
}

/** A view that is young but has no lease is being opened again, and its home will answer. An older one's is silent. */
async function recordsNamed(peer: Peer, name: string): Promise<ServiceRecord[]> {
  const found = await findAll(peer, { name, stale: DEFAULT_STALE_MS }, PATIENCE);
  const isYoung = found.age && found.age < YOUNG_VIEW_PERIODS * peer.core.context.periodMs;
  return (isYoung ? await freshened(peer, { name }, found) : found).records;
}

function noneIfNoName(error: unknown): ServiceRecord[] {
  if (error instanceof CoppiceError && error.code === "bad_input") return [];
  throw error;
}
