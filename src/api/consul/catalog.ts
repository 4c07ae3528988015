/** What Consul's clients read: /v1/catalog and /v1/health. */
import { type Context, Hono } from "hono";
import { keyOf } from "../../../actors/labels.ts";
import { hasTag, serviceOf } from "../../formats/consul/service.ts";
import { nearestFirst } from "../../peer/distance/locator.ts";
import type { Peer } from "../../peer/peer.ts";
import type { ServiceRecord } from "../../registry/model/query.ts";
import type { ApiEnv } from "../access.ts";
import { byDistance, findAll, freshened } from "../instances.ts";
import { BlockingQueries } from "./blocking.ts";
import { asCatalogEntry, asChecks, asHealthEntry, asNode, DATACENTER } from "./shapes.ts";

export function catalogRoutes(): Hono<ApiEnv> {
  const queries = new BlockingQueries();

  /** Answers with the records of the name in the path, or with all records, in that shape. */
  const answering = (shape: (records: ServiceRecord[], peer: Peer) => unknown) => (c: Context<ApiEnv>) => {
    const peer = c.get("access").toRead();
    const selection = { name: c.req.param("name"), critical: true };
    const tags = (c.req.queries("tag") ?? []).filter((tag) => tag !== "");
    const onlyPassing = !/^(false|0)$/i.test(c.req.query("passing") ?? "false");
    const isWanted = (record: ServiceRecord) =>
      tags.every((tag) => hasTag(record, tag)) &&
      (!onlyPassing || (record.status ?? "passing") === "passing");
    return queries.answer(c, peer, {
      key: JSON.stringify([c.req.path, tags, onlyPassing]),
      selection,
      async read({ maxAge = Infinity, ...freshness }) {
        const found = await findAll(peer, { ...selection, ...freshness });
        const { records, age } = found.age! > maxAge ? await freshened(peer, selection, found) : found;
        const [wanted, origin] = [records.filter(isWanted), selection.name && originOf(c, peer)];
        const sorted = origin && shape(await byDistance(peer, wanted, origin), peer);
        return { body: shape(wanted, peer), sorted, age };
      },
    });
  };
  const listing = (shape: (record: ServiceRecord, peer: Peer) => object | object[]) =>
    answering((records, peer) => records.flatMap((record) => shape(record, peer)));

  return new Hono<ApiEnv>()
    .get("/catalog/datacenters", (c) => c.json([DATACENTER]))
    .get("/catalog/nodes", (c) => {
      const peer = c.get("access").toRead();
      const { members, geography } = peer.core.overlay;
      const read = () => {
        const body = members.live().map(({ id }) => id).sort().map((id) => asNode(peer, id));
        const origin = originOf(c, peer);
        return { body, sorted: origin && nearestFirst(body, ({ ID }) => geography.of(ID, origin).rtt) };
      };
      return queries.answer(c, peer, { key: c.req.path, read });
    })
    .get("/catalog/services", answering(tagsByName))
    .get("/catalog/service/:name{.+}", listing((record, peer) => asCatalogEntry(peer, record)))
    .get("/health/service/:name{.+}", listing((record, peer) => asHealthEntry(peer, record)))
    .get("/health/checks/:name{.+}", listing((record, peer) => asChecks(peer, record)));
}

/** The member that `near` names. As in Consul, one that is not known leaves the order as it is. */
function originOf({ req }: Context, peer: Peer): string | undefined {
  const near = req.query("near");
  if (!near || near === "_agent") return near && peer.id;
  return peer.core.overlay.members.live().find(({ id, name }) => near === name || near === id)?.id;
}

/** Names that differ only in case are one service, under the first spelling. */
function tagsByName(records: readonly ServiceRecord[]): Record<string, string[]> {
  const services = [...Map.groupBy(records, ({ name }) => keyOf(name)).values()];
  return Object.fromEntries(services.map((instances) => [
    instances[0].name,
    [...new Set(instances.flatMap((record) => serviceOf(record).tags))].sort(),
  ]));
}
