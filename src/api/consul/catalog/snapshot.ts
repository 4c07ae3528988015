/** The services and nodes that one request to /v1/catalog or /v1/health is about. */
import type { Context } from "hono";
import { statusOf } from "../../../../actors/record.ts";
import { hasTag } from "../../../formats/consul/service.ts";
import { nearestFirst } from "../../../peer/distance/locator.ts";
import type { Peer } from "../../../peer/peer.ts";
import type { Selection, ServiceRecord } from "../../../registry/model/query.ts";
import { byDistance, findAll, freshened } from "../../instances.ts";
import { Directory, type Node, NODE_RECORDS } from "../../nodes/directory.ts";
import { isNodeRecord } from "../../nodes/node-records.ts";
import type { Consistency } from "./consistency.ts";

export type Scope = "nodes" | "service" | "everything";

export interface Snapshot {
  readonly directory: Directory;
  readonly nodes: readonly Node[];
  readonly services: readonly ServiceRecord[];
  /** Of the view that answered a stale read. */
  readonly age?: number;
}

/** Two requests to one path have the same answer if they agree on these. */
export const NARROWING_PARAMETERS = ["tag", "passing", "node-meta", "filter"];

/** The first is what the request asks for. A service's nodes come beside it. */
export function selectionsOf({ req }: Context, scope: Scope): Selection[] {
  if (scope === "service") return [{ name: req.param("name"), critical: true }, NODE_RECORDS];
  return [scope === "nodes" ? NODE_RECORDS : { critical: true }];
}

export async function takeSnapshot(
  c: Context,
  peer: Peer,
  scope: Scope,
  consistency: Consistency,
): Promise<Snapshot> {
  const { records, age } = await find(peer, selectionsOf(c, scope)[0], consistency);
  // Without the nodes' meta, these would select the wrong instances.
  const needed = Boolean(c.req.query("node-meta") || c.req.query("filter"));
  const directory = scope === "service"
    ? await Directory.around(peer, records, { needed, stale: Boolean(consistency.stale) })
    : new Directory(peer, records);
  const tags = (c.req.queries("tag") ?? []).filter((tag) => tag !== "");
  const onlyPassing = !/^(false|0)$/i.test(c.req.query("passing") ?? "false");
  const hasMeta = metaTestOf(c);
  const isWanted = (record: ServiceRecord): boolean => {
    const node = directory.of(record);
    return !isNodeRecord(record) && hasMeta(node) && tags.every((tag) => hasTag(record, tag)) &&
      (!onlyPassing || [record, node.record ?? {}].every((health) => statusOf(health) === "passing"));
  };
  const nodes = scope === "service" ? [] : directory.all().filter(hasMeta);
  return { directory, nodes, services: records.filter(isWanted), age };
}

/** Nearest first, from the node that `near` names. As in Consul, one that is not known leaves the order as it is. */
export async function sortedByDistance(
  { req }: Context,
  peer: Peer,
  snapshot: Snapshot,
): Promise<Snapshot | undefined> {
  const near = req.query("near");
  const origin = near && (near === "_agent" ? peer.id : snapshot.directory.named(near)?.owner);
  if (!origin) return undefined;
  const { geography } = peer.core.overlay;
  return {
    ...snapshot,
    nodes: nearestFirst([...snapshot.nodes], ({ owner }) => geography.of(owner, origin).rtt),
    services: await byDistance(peer, snapshot.services, origin),
  };
}

async function find(peer: Peer, selection: Selection, { maxAge = Infinity, ...freshness }: Consistency) {
  const found = await findAll(peer, { ...selection, ...freshness });
  return found.age! > maxAge ? await freshened(peer, selection, found) : found;
}

/** Each `node-meta` is `key:value`, and all must hold. */
function metaTestOf({ req }: Context): (node: Node) => boolean {
  const pairs = (req.queries("node-meta") ?? []).filter((pair) => pair !== "").map((pair) => pair.split(":"));
  return ({ meta }) => pairs.every(([key, ...value]) => meta[key] === value.join(":"));
}
