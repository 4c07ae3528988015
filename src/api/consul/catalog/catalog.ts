/** What Consul's clients read: /v1/catalog and /v1/health. */
import { type Context, Hono } from "hono";
import { keyOf } from "../../../../actors/labels.ts";
import { DATACENTER, serviceOf } from "../../../formats/consul/service.ts";
import type { ServiceRecord } from "../../../registry/model/query.ts";
import type { ApiEnv } from "../../access.ts";
import type { Node } from "../../nodes/directory.ts";
import { filterIn, type Select } from "../filter/filter.ts";
import { CATALOG_ENTRY, CHECK, HEALTH_ENTRY, NODE, type Selectors, SERVICE } from "../filter/selectors.ts";
import {
  asCatalogEntry,
  asHealthEntry,
  asNode,
  asNodeChecks,
  asService,
  asServiceChecks,
} from "../shapes.ts";
import { BlockingQueries } from "./blocking.ts";
import {
  NARROWING_PARAMETERS,
  type Scope,
  selectionsOf,
  type Snapshot,
  sortedByDistance,
  takeSnapshot,
} from "./snapshot.ts";

/** Gives the body. `select` applies the request's filter. */
type Shape = (snapshot: Snapshot, select: Select, parameters: Record<string, string>) => unknown;

export function catalogRoutes(): Hono<ApiEnv> {
  const queries = new BlockingQueries();

  /** The index follows what `basis` gives, or else the body. */
  const answering =
    (scope: Scope, selectors: Selectors, shape: Shape, basis?: Shape) => async (c: Context<ApiEnv>) => {
      const peer = c.get("access").toRead();
      const select = await filterIn(c, selectors);
      return queries.answer(c, peer, {
        key: JSON.stringify([
          c.req.path,
          ...NARROWING_PARAMETERS.map((parameter) => c.req.queries(parameter)),
        ]),
        selections: selectionsOf(c, scope),
        async read(consistency) {
          const snapshot = await takeSnapshot(c, peer, scope, consistency);
          const sorted = await sortedByDistance(c, peer, snapshot);
          return {
            body: shape(snapshot, select, c.req.param()),
            sorted: sorted && shape(sorted, select, c.req.param()),
            basis: basis?.(snapshot, select, c.req.param()),
            age: snapshot.age,
          };
        },
      });
    };

  return new Hono<ApiEnv>()
    .get("/catalog/datacenters", (c) => c.json([DATACENTER]))
    .get("/catalog/nodes", answering("nodes", NODE, ({ nodes }, select) => select(nodes.map(asNode))))
    .get("/catalog/node/:node{.+}", answering("everything", SERVICE, nodeWithServicesById))
    .get("/catalog/node-services/:node{.+}", answering("everything", SERVICE, nodeWithServices))
    // Gateways wait on this list to hear of any instance that comes or goes.
    .get("/catalog/services", answering("everything", CATALOG_ENTRY, tagsByName, instancesListed))
    .get("/catalog/service/:name{.+}", answering("service", CATALOG_ENTRY, each(asCatalogEntry)))
    .get("/health/service/:name{.+}", answering("service", HEALTH_ENTRY, each(asHealthEntry)))
    .get("/health/checks/:name{.+}", answering("service", CHECK, each(asServiceChecks)))
    .get("/health/node/:node{.+}", answering("everything", CHECK, checksOfNode))
    .get("/health/state/:state", answering("everything", CHECK, checksInState));
}

function each(shape: (node: Node, record: ServiceRecord) => object | object[]): Shape {
  return ({ directory, services }, select) =>
    select(services.flatMap((record) => shape(directory.of(record), record)));
}

const nodeWithServices = ((snapshot, select, parameters) => {
  const { nodes: [node], services } = onNode(snapshot, parameters.node);
  return node
    ? { Node: asNode(node), Services: select(services.map(asService)) }
    : { Node: null, Services: null };
}) satisfies Shape;

const nodeWithServicesById: Shape = (...request) => {
  const { Node, Services } = nodeWithServices(...request);
  return Node && { Node, Services: Object.fromEntries(Services.map((service) => [service.ID, service])) };
};

/** Names that differ only in case are one service, under the first spelling. */
const tagsByName: Shape = (snapshot, select) => {
  const services = Map.groupBy(selected(snapshot, select), ({ name }) => keyOf(name));
  return Object.fromEntries([...services.values()].map((instances) => [
    instances[0].name,
    [...new Set(instances.flatMap((record) => serviceOf(record).tags))].sort(),
  ]));
};

const instancesListed: Shape = (snapshot, select) =>
  selected(snapshot, select).map((record) => [record.owner, record.id, serviceOf(record)]);

const checksOfNode: Shape = (snapshot, select, { node }) => select(checksIn(onNode(snapshot, node)));

const checksInState: Shape = (snapshot, select, { state }) =>
  select(checksIn(snapshot).filter(({ Status }) => state === "any" || Status === state));

function selected({ directory, services }: Snapshot, select: Select): ServiceRecord[] {
  return select(services, (record) => asCatalogEntry(directory.of(record), record));
}

function onNode(snapshot: Snapshot, name: string): Snapshot {
  const { directory, services } = snapshot;
  const node = directory.named(name);
  return {
    ...snapshot,
    nodes: node ? [node] : [],
    services: services.filter((one) => directory.of(one) === node),
  };
}

function checksIn({ directory, nodes, services }: Snapshot) {
  return [
    ...nodes.flatMap(asNodeChecks),
    ...services.flatMap((record) => asServiceChecks(directory.of(record), record)),
  ];
}
