/** /v1/agent. The agent is this peer, and its services are the records that it owns. */
import { type Context, Hono } from "hono";
import * as v from "valibot";
import { keyOf } from "../../../actors/labels.ts";
import { HEALTH_STATUSES, type HealthStatus, type HeldRecord } from "../../../actors/record.ts";
import { badInput, notFound, quote, unsupported } from "../../base/errors.ts";
import { parseInput } from "../../base/input.ts";
import { VERSION } from "../../base/version.ts";
import { checkDefinitionOf } from "../../formats/consul/check.ts";
import { parseServiceDefinition, registrationOf } from "../../formats/consul/service.ts";
import type { Peer } from "../../peer/peer.ts";
import { publicRecord } from "../../registry/model/query.ts";
import type { ApiEnv } from "../access.ts";
import { readJson } from "../requests.ts";
import { asChecks, asNode, asService, consulCheckId, DATACENTER } from "./shapes.ts";

type Call = Context<ApiEnv>;

const CheckUpdate = v.object({ Status: v.picklist(HEALTH_STATUSES), Output: v.optional(v.string()) });

export function agentRoutes(): Hono<ApiEnv> {
  return new Hono<ApiEnv>()
    .get("/self", (c) => c.json(describeSelf(c.get("access").toRead())))
    .get("/services", (c) => c.json(servicesById(ownRecords(c.get("access").toRead()))))
    .get("/checks", (c) => {
      const peer = c.get("access").toRead();
      const checks = ownRecords(peer).filter(({ checks, maintenance }) => checks || maintenance !== undefined)
        .flatMap((record) => asChecks(peer, publicRecord(record)));
      return c.json(Object.fromEntries(checks.map((check) => [check.CheckID, check])));
    })
    .get("/service/:id{.+}", (c) => {
      const [record] = existing(c.get("access").toRead(), c.req.param("id"));
      return c.json(asService(publicRecord(record)));
    })
    .put("/service/register", register)
    .put("/service/deregister/:id{.+}", async (c) => {
      await withdraw(c, withId(beforeWriting(c), c.req.param("id")));
      return c.body(null);
    })
    .put("/service/maintenance/:id{.+}", setMaintenance)
    .put("/check/pass/:id{.+}", (c) => report(c, "passing", c.req.query("note")))
    .put("/check/warn/:id{.+}", (c) => report(c, "warning", c.req.query("note")))
    .put("/check/fail/:id{.+}", (c) => report(c, "critical", c.req.query("note")))
    .put("/check/update/:id{.+}", async (c) => {
      const { Status, Output } = parseInput(CheckUpdate, await readJson(c), "the update");
      return report(c, Status, Output);
    });
}

async function register(c: Call): Promise<Response> {
  const { service, checks, usesConnect } = parseServiceDefinition(await readJson(c));
  if (usesConnect) {
    throw unsupported("Connect is not supported; leave out Kind, Proxy and Connect");
  }
  const definitions = checks.flatMap((check, at) => checkDefinitionOf(check, at) ?? []);
  // To Consul an id is one service, whatever it is named.
  const replaced = withId(beforeWriting(c), service.id).filter(({ key }) => key !== keyOf(service.name));
  c.get("access").toWrite(replaced.map(({ name }) => name));
  await c.get("access").register([{ ...registrationOf(service), checks: definitions }]);
  await withdraw(c, replaced);
  return c.body(null);
}

async function withdraw(c: Call, records: readonly HeldRecord[]): Promise<void> {
  const peer = c.get("access").toWrite(records.map(({ name }) => name));
  await Promise.all(records.map(({ name, id }) => peer.deregister(name, { id })));
}

async function setMaintenance(c: Call): Promise<Response> {
  const enable = c.req.query("enable")?.toLowerCase();
  if (enable !== "true" && enable !== "false") {
    throw badInput("enable must be true or false");
  }
  const records = existing(beforeWriting(c), c.req.param("id")!);
  const { health } = c.get("access").toWrite(records.map(({ name }) => name)).core;
  const reason = enable === "true" ? c.req.query("reason") ?? "" : null;
  await Promise.all(records.map((record) => health.setMaintenance(record, reason)));
  return c.body(null);
}

async function report(c: Call, status: HealthStatus, output: string | undefined): Promise<Response> {
  const id = c.req.param("id")!;
  const matches = beforeWriting(c).core.health.records().flatMap((record) =>
    record.checks!.filter((check) => consulCheckId(record, check) === id).map((check) => ({ record, check }))
  );
  // Clients look for these words, and then register again.
  if (matches.length === 0) throw notFound(`Unknown check ID ${quote(id)}`);
  const { health } = c.get("access").toWrite(matches.map(({ record }) => record.name)).core;
  await Promise.all(matches.map(({ record, check }) => health.report(record, check.id, status, output)));
  return c.body(null);
}

function describeSelf(peer: Peer): object {
  const { ID, Node, Address } = asNode(peer, peer.id);
  return {
    Config: { Datacenter: DATACENTER, NodeName: Node, NodeID: ID, Server: false, Version: VERSION },
    DebugConfig: {},
    Member: { Name: Node, Addr: Address, Port: 0, Tags: { dc: DATACENTER }, Status: 1 },
    Meta: {},
  };
}

/** Records of different names may share an id, and then the later ones are listed as NAME/ID. */
function servicesById(records: readonly HeldRecord[]): object {
  const services = new Map<string, object>();
  for (const record of records) {
    const { name, id } = record;
    services.set(services.has(id) ? `${name}/${id}` : id, asService(publicRecord(record)));
  }
  return Object.fromEntries(services);
}

/** Consul writes by id, so the names have to be looked up first. That must not need the right to read. */
function beforeWriting(c: Call): Peer {
  return c.get("access").toWrite([]);
}

function ownRecords(peer: Peer): HeldRecord[] {
  return peer.core.owner.records(peer.id);
}

function withId(peer: Peer, id: string): HeldRecord[] {
  return ownRecords(peer).filter((record) => record.id === id);
}

function existing(peer: Peer, id: string): HeldRecord[] {
  const records = withId(peer, id);
  if (records.length > 0) return records;
  throw notFound(`Unknown service ID ${quote(id)}; ask the peer that it was registered through`);
}
