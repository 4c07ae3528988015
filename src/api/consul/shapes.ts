/** Records and nodes in the shapes that Consul's clients read. */
import ipaddr from "ipaddr.js";
import { type Check, type Health, statusOf } from "../../../actors/record.ts";
import { DATACENTER, NODE_ATTRIBUTE, serviceOf, splitEndpoint } from "../../formats/consul/service.ts";
import { kindOf } from "../../registry/model/checks.ts";
import type { ServiceRecord } from "../../registry/model/query.ts";
import type { Node } from "../nodes/directory.ts";

export type ConsulCheck = ReturnType<typeof asCheck>;

export function asNode({ name, address, meta, owner, isExternal }: Node) {
  return {
    ID: isExternal ? "" : owner,
    Node: name,
    Address: address,
    Datacenter: DATACENTER,
    TaggedAddresses: isExternal ? {} : { lan: address, wan: address, ...byFamily(address, address) },
    Meta: meta,
  };
}

export function asService(record: ServiceRecord) {
  const { id, name, tags, address, meta, port, weight, warningWeight } = serviceOf(record);
  return {
    ID: id,
    Service: name,
    Tags: tags,
    Address: address,
    TaggedAddresses: NODE_ATTRIBUTE in record.attrs
      ? {}
      : byFamily(address, { Address: address, Port: port }),
    Meta: meta,
    Port: port,
    Weights: { Passing: weight, Warning: warningWeight },
    EnableTagOverride: false,
    Datacenter: DATACENTER,
  };
}

export function asCatalogEntry(node: Node, record: ServiceRecord) {
  const { Meta: NodeMeta, ...place } = asNode(node);
  const { Service: Name, Datacenter: _, ...service } = asServiceOn(node, record);
  const prefixed = Object.entries({ Name, ...service }).map(([field, value]) => [`Service${field}`, value]);
  return { ...place, NodeMeta, ...Object.fromEntries(prefixed), CreateIndex: 1, ModifyIndex: 1 };
}

export function asHealthEntry(node: Node, record: ServiceRecord) {
  // The node's own checks say the same, unless they were read at another moment.
  const unexplained = (record.checks ?? [])
    .filter(({ inherited, status }) => inherited && status !== statusOf(node.record ?? {}))
    .map((check) => asCheck(node, undefined, "_node_health", check));
  return {
    Node: asNode(node),
    Service: asServiceOn(node, record),
    Checks: [...asNodeChecks(node), ...unexplained, ...asServiceChecks(node, record)],
  };
}

export function asNodeChecks(node: Node): ConsulCheck[] {
  // Every agent has this check, and some clients count on it.
  const alive = asCheck(node, undefined, "serfHealth", {
    id: "",
    name: "Serf Health Status",
    status: "passing",
  });
  return [...node.isExternal ? [] : [alive], ...asRegisteredChecks(node)];
}

/** Those of the node itself, as its agent lists them. */
export function asRegisteredChecks(node: Node): ConsulCheck[] {
  const { record } = node;
  return record
    ? [
      ...ownChecks(record).map((check) => asCheck(node, undefined, check.id, check)),
      ...asMaintenance(node, undefined, record, "_node_maintenance", "Node Maintenance Mode"),
    ]
    : [];
}

export function asServiceChecks(node: Node, record: ServiceRecord): ConsulCheck[] {
  if (!record.status) return [];
  const service = serviceOf(record);
  return [
    ...ownChecks(record).map((check) => asCheck(node, service, consulCheckId(record, check), check)),
    ...asMaintenance(node, service, record, `_service_maintenance:${service.id}`, "Service Maintenance Mode"),
  ];
}

export function ownChecks({ checks = [] }: Health): Check[] {
  return checks.filter(({ inherited }) => !inherited);
}

/** A check that was given no id has its number, which Consul spells after the service's id. */
export function consulCheckId(record: Health & { readonly id: string }, check: Check): string {
  const inline = ownChecks(record).filter(({ standalone }) => !standalone);
  const at = inline.indexOf(check);
  return at >= 0 && check.id === String(at + 1) ? numberedCheckId(record.id, at, inline.length) : check.id;
}

export function numberedCheckId(service: string, at: number, count: number): string {
  return count === 1 ? `service:${service}` : `service:${service}:${at + 1}`;
}

type Service = ReturnType<typeof serviceOf>;

/** If its node's record is missing, the service still knows where it is. */
function asServiceOn(node: Node, record: ServiceRecord) {
  return {
    ...asService(record),
    ...(node.address === "" && { Address: splitEndpoint(record.endpoint).address }),
  };
}

function asCheck(node: Node, service: Service | undefined, id: string, check: Check) {
  return {
    Node: node.name,
    CheckID: id,
    Name: check.name ?? (service ? `Service '${service.name}' check` : id),
    Status: check.status,
    Notes: "",
    Output: check.output ?? "",
    ServiceID: service?.id ?? "",
    ServiceName: service?.name ?? "",
    ServiceTags: service?.tags ?? [],
    Type: String(check.fixed ? "" : kindOf(check) ?? ""),
  };
}

function asMaintenance(
  node: Node,
  service: Service | undefined,
  { maintenance }: Health,
  id: string,
  name: string,
) {
  if (maintenance === undefined) return [];
  return [{
    ...asCheck(node, service, id, { id, name, status: "critical" }),
    Notes: maintenance,
    Type: "maintenance",
  }];
}

function byFamily<Value>(address: string, value: Value): Record<string, Value> {
  const family = address.includes(":")
    ? ipaddr.IPv6.isValid(address) && "ipv6"
    : /^[\d.]+$/.test(address) && "ipv4";
  return family ? { [`lan_${family}`]: value, [`wan_${family}`]: value } : {};
}
