/** /v1/catalog/register and deregister: nodes that run no peer. The one that is told of a node speaks for it. */
import { type Context, Hono } from "hono";
import { keyOf } from "../../../../actors/labels.ts";
import type { HeldRecord } from "../../../../actors/record.ts";
import { badInput, forbidden, quote } from "../../../base/errors.ts";
import { parseCatalogEntry, parseCatalogRemoval } from "../../../formats/consul/catalog-entry.ts";
import {
  AT_NODE_ATTRIBUTE,
  type ConsulService,
  joinEndpoint,
  registrationOf,
  splitEndpoint,
} from "../../../formats/consul/service.ts";
import type { Peer } from "../../../peer/peer.ts";
import type { CheckDefinition } from "../../../registry/model/checks.ts";
import { checkRegistration, type Registration } from "../../../registry/model/registration.ts";
import type { ApiEnv } from "../../access.ts";
import { findAll } from "../../instances.ts";
import { NODE_PREFIX, nodeRecordName, nodeRegistration, ownNodeRecord } from "../../nodes/node-records.ts";
import { readJson } from "../../requests.ts";
import { OwnRecords } from "../own-records.ts";
import { parsePlainService } from "../refusals.ts";

type Call = Context<ApiEnv>;

export function externalRoutes(): Hono<ApiEnv> {
  return new Hono<ApiEnv>().put("/register", register).put("/deregister", deregister);
}

async function register(c: Call): Promise<Response> {
  const access = c.get("access");
  const peer = access.toWrite([]);
  const entry = parseCatalogEntry(await readJson(c));
  const external = await externalName(peer, entry.node);
  const own = new OwnRecords(access, external);
  const earlier = ownNodeRecord(peer, external);
  const keepsNode = earlier && entry.skipNodeUpdate;
  const [address, meta] = keepsNode ? [earlier.endpoint ?? "", earlier.attrs] : [entry.address, entry.meta];
  if (external !== undefined && address === "") throw badInput("a node needs an Address");

  // All is checked before anything is stored.
  const checksOf = (id: string): CheckDefinition[] => entry.checks.get(id) ?? [];
  const node = external && nodeRegistration(external, address, meta);
  const given = entry.service && parsePlainService(entry.service).service;
  const service = given && { ...registrationAt(given, external && address), checks: checksOf(given.id) };
  const others = [...entry.checks.keys()].filter((id) => id !== "" && id !== given?.id)
    .map((id) => ({ records: own.existing(id), checks: checksOf(id) }));
  const moved = node && earlier && earlier.endpoint !== address
    ? own.services().filter(({ attrs }) => attrs[AT_NODE_ATTRIBUTE])
    : [];
  if (node) own.toWriteNode();
  if (service) access.toWrite([checkRegistration(own.onNode(service)).name]);
  own.toWrite([...moved, ...others.flatMap(({ records }) => records)]);

  if (node && !keepsNode) await access.register([{ ...node, checks: checksOf("") }]);
  for (const check of checksOf("")) {
    await (node
      ? own.addCheck([ownNodeRecord(peer, external)!], check)
      : own.changeNode((self) => own.addCheck([self], check)));
  }
  await Promise.all(moved.map((record) => moveTo(peer, record, address)));
  if (service) await own.register(service);
  // A check's id is unique on its node.
  for (const { id } of service?.checks ?? []) await own.removeCheck(id!, own.withId(given!.id));
  for (const { records, checks } of others) for (const check of checks) await own.addCheck(records, check);
  return c.json(true);
}

async function deregister(c: Call): Promise<Response> {
  const peer = c.get("access").toWrite([]);
  const { node, serviceId, checkId } = parseCatalogRemoval(await readJson(c));
  const external = await externalName(peer, node);
  const own = new OwnRecords(c.get("access"), external);
  if (serviceId) await own.withdraw(own.withId(serviceId));
  else if (checkId) await own.removeCheck(checkId);
  else if (external === undefined) {
    throw badInput(`${quote(node)} is this peer; give a ServiceID, or stop the peer`);
  } else {
    own.toWriteNode();
    // The node goes last: its checks may be all that keeps the services out of answers.
    await own.withdraw(own.services());
    await own.withdraw([ownNodeRecord(peer, external) ?? []].flat());
  }
  return c.json(true);
}

/** As it was first spelled. Undefined for the peer itself. Throws if the node is another peer's. */
async function externalName(peer: Peer, node: string): Promise<string | undefined> {
  const known = ownNodeRecord(peer, node);
  if (known?.endpoint) return known.name.slice(NODE_PREFIX.length);
  const { members } = peer.core.overlay;
  const isNamed = ({ id, name }: { id: string; name: string }) => [id, name].map(keyOf).includes(keyOf(node));
  if (isNamed(members.self)) return undefined;
  const owner = members.liveOthers().find(isNamed)?.id ??
    (await findAll(peer, { name: nodeRecordName(node), critical: true, view: false })).records
      .map(({ owner }) => owner).find((owner) => owner !== peer.id);
  if (owner === undefined) return node;
  throw forbidden(
    `the node ${quote(node)} belongs to the peer ${quote(members.get(owner)?.name ?? owner)}; ask that one`,
  );
}

function registrationAt(service: ConsulService, nodeAddress: string | undefined): Registration {
  if (service.address !== "" || !nodeAddress) return registrationOf(service);
  const registration = registrationOf({ ...service, address: nodeAddress });
  return { ...registration, attrs: { ...registration.attrs, [AT_NODE_ATTRIBUTE]: true } };
}

function moveTo(peer: Peer, ref: HeldRecord, address: string): Promise<void> {
  return peer.core.owner.amend(
    ref,
    (record) => ({ ...record, endpoint: joinEndpoint(address, splitEndpoint(record.endpoint).port || "") }),
  );
}
