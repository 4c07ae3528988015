/** Reads of /v1/agent. They are answered from this peer's own tables. */
import { type Context, Hono } from "hono";
import { keyOf } from "../../../../actors/labels.ts";
import { notFound, quote } from "../../../base/errors.ts";
import { VERSION } from "../../../base/version.ts";
import { DATACENTER, NODE_ATTRIBUTE, splitEndpoint } from "../../../formats/consul/service.ts";
import type { Member, MemberState } from "../../../overlay/member.ts";
import type { Peer } from "../../../peer/peer.ts";
import { publicRecord, type ServiceRecord } from "../../../registry/model/query.ts";
import type { ApiEnv } from "../../access.ts";
import { Directory, type Node } from "../../nodes/directory.ts";
import { isNodeRecord, ownNodeRecord } from "../../nodes/node-records.ts";
import { filterIn } from "../filter/filter.ts";
import * as selectors from "../filter/selectors.ts";
import { asRegisteredChecks, asService, asServiceChecks, type ConsulCheck } from "../shapes.ts";

type Call = Context<ApiEnv>;

/** Clients compare this with the release that brought what they need. The routes follow that release's documentation. */
const CONSUL_VERSION = "1.20.0";
const SERF_STATUS: Readonly<Record<MemberState, number>> = { alive: 1, suspect: 1, left: 3, dead: 4 };
/** From better to worse. */
const HTTP_STATUS = { passing: 200, warning: 429, critical: 503, maintenance: 503 } as const;
type Aggregate = keyof typeof HTTP_STATUS;

export function agentReadRoutes(): Hono<ApiEnv> {
  return new Hono<ApiEnv>()
    .get("/self", (c) => c.json(describeSelf(c.get("access").toRead())))
    .get("/members", async (c) => {
      const { members } = c.get("access").toRead().core.overlay;
      const select = await filterIn(c, selectors.MEMBER);
      return c.json(select([...members.live(), ...members.latelyLost()].map(asMember)));
    })
    .get("/services", async (c) => {
      const services = servicesOf(c.get("access").toRead()).map(asService);
      return c.json(byId((await filterIn(c, selectors.SERVICE))(services)));
    })
    .get("/service/:id{.+}", (c) => {
      const [service] = servicesOf(c.get("access").toRead(), ({ id }) => id === c.req.param("id"));
      if (service) return c.json(asService(service));
      throw notFound(
        `Unknown service ID ${quote(c.req.param("id"))}; ask the peer that it was registered through`,
      );
    })
    .get("/checks", async (c) => {
      const peer = c.get("access").toRead();
      const node = nodeOf(peer);
      const checks = [
        ...asRegisteredChecks(node),
        ...servicesOf(peer).flatMap((one) => asServiceChecks(node, one)),
      ];
      const select = await filterIn(c, selectors.CHECK);
      return c.json(Object.fromEntries(select(checks).map((check) => [check.CheckID, check])));
    })
    .get("/health/service/id/:id{.+}", (c) => {
      const entries = healthOf(c, ({ id }) => id === c.req.param("id"));
      return asHealthResponse(
        c,
        entries,
        entries[0] ?? { AggregatedStatus: "critical", Service: null, Checks: null },
      );
    })
    .get("/health/service/name/:name{.+}", (c) => {
      const entries = healthOf(c, ({ key }) => key === keyOf(c.req.param("name")));
      return asHealthResponse(c, entries, entries);
    });
}

type Wanted = (record: { readonly key: string; readonly id: string }) => boolean;

function servicesOf(peer: Peer, isWanted: Wanted = () => true): ServiceRecord[] {
  return peer.core.owner.records(peer.id)
    .filter((record) =>
      isWanted(record) && !isNodeRecord(record) && record.attrs[NODE_ATTRIBUTE] === undefined
    )
    .map(publicRecord);
}

function nodeOf(peer: Peer): Node {
  const record = ownNodeRecord(peer);
  return new Directory(peer, record ? [publicRecord(record)] : []).member(peer.id);
}

function describeSelf(peer: Peer): object {
  const { name, meta } = nodeOf(peer);
  return {
    Config: {
      Datacenter: DATACENTER,
      PrimaryDatacenter: DATACENTER,
      NodeName: name,
      NodeID: peer.id,
      Revision: "",
      Server: false,
      Version: CONSUL_VERSION,
    },
    Coppice: { Version: VERSION },
    DebugConfig: {},
    Member: asMember(peer.core.overlay.members.self),
    Meta: meta,
    Stats: { coppice: { version: VERSION } },
  };
}

function asMember({ id, name, address: url, state, version }: Member) {
  const { address, port } = splitEndpoint(url);
  const Tags = {
    build: `${CONSUL_VERSION}:`,
    coppice: version,
    dc: DATACENTER,
    id,
    role: "node",
    segment: "",
    vsn: "2",
  };
  return { Name: name, Addr: address, Port: port, Tags, Status: SERF_STATUS[state] };
}

/** Records of different names may share an id, and then the later ones are listed as NAME/ID. */
function byId(services: readonly ReturnType<typeof asService>[]): object {
  const listed = new Map<string, object>();
  for (const service of services) {
    listed.set(listed.has(service.ID) ? `${service.Service}/${service.ID}` : service.ID, service);
  }
  return Object.fromEntries(listed);
}

function healthOf(c: Call, isWanted: Wanted) {
  const peer = c.get("access").toRead();
  const node = nodeOf(peer);
  return servicesOf(peer, isWanted).map((record) => {
    const Checks = [...asServiceChecks(node, record), ...asRegisteredChecks(node)];
    return { AggregatedStatus: worstOf(Checks.map(standingOf)), Service: asService(record), Checks };
  });
}

/** Load balancers read only the status code. */
function asHealthResponse(
  c: Call,
  entries: readonly { AggregatedStatus: Aggregate }[],
  body: object,
): Response {
  const worst = entries.length > 0
    ? worstOf(entries.map(({ AggregatedStatus }) => AggregatedStatus))
    : undefined;
  const status = worst ? HTTP_STATUS[worst] : 404;
  const wantsText = c.req.query("format") === "text" || c.req.header("accept")?.startsWith("text/plain");
  return wantsText ? c.text(worst ?? "not found", status) : c.json(body, status);
}

function standingOf({ Type, Status }: ConsulCheck): Aggregate {
  return Type === "maintenance" ? Type : Status;
}

function worstOf(standings: readonly Aggregate[]): Aggregate {
  return (Object.keys(HTTP_STATUS) as Aggregate[]).findLast((one) => standings.includes(one)) ?? "passing";
}
