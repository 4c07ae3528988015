/** Records and members in the shapes that Consul's clients read. A record's owner is its node. */
import type { Check } from "../../../actors/record.ts";
import { serviceOf } from "../../formats/consul/service.ts";
import type { Peer } from "../../peer/peer.ts";
import type { ServiceRecord } from "../../registry/model/query.ts";
import { hostOfMember } from "../instances.ts";

/** An overlay is one datacenter, under the name that Consul gives its own by default. */
export const DATACENTER = "dc1";

export function asNode(peer: Peer, member: string) {
  const Address = hostOfMember(peer, member);
  return {
    ID: member,
    Node: peer.core.overlay.members.get(member)?.name ?? member,
    Address,
    Datacenter: DATACENTER,
    TaggedAddresses: { lan: Address, wan: Address },
    Meta: {},
  };
}

export function asService(record: ServiceRecord) {
  const { id, name, tags, address, meta, port, weight, warningWeight } = serviceOf(record);
  return {
    ID: id,
    Service: name,
    Tags: tags,
    Address: address,
    TaggedAddresses: {},
    Meta: meta,
    Port: port,
    Weights: { Passing: weight, Warning: warningWeight },
    EnableTagOverride: false,
    Datacenter: DATACENTER,
  };
}

export function asCatalogEntry(peer: Peer, record: ServiceRecord) {
  const { Meta: NodeMeta, ...node } = asNode(peer, record.owner);
  const { Service: Name, Datacenter: _, ...service } = asService(record);
  const prefixed = Object.entries({ Name, ...service }).map(([field, value]) => [`Service${field}`, value]);
  return { ...node, NodeMeta, ...Object.fromEntries(prefixed), CreateIndex: 1, ModifyIndex: 1 };
}

export function asHealthEntry(peer: Peer, record: ServiceRecord) {
  const Node = asNode(peer, record.owner);
  // Every node has this check, and some clients count on it.
  const alive = {
    Node: Node.Node,
    CheckID: "serfHealth",
    Name: "Serf Health Status",
    Status: "passing",
    Notes: "",
    Output: "",
    ServiceID: "",
    ServiceName: "",
    ServiceTags: [],
    Type: "",
  };
  return { Node, Service: asService(record), Checks: [alive, ...asChecks(peer, record)] };
}

export function asChecks(peer: Peer, record: ServiceRecord) {
  const { id, name, checks = [], maintenance } = record;
  const { Node } = asNode(peer, record.owner);
  const shared = {
    Node,
    Notes: "",
    Output: "",
    ServiceID: id,
    ServiceName: name,
    ServiceTags: serviceOf(record).tags,
  };
  const views = checks.map((check) => ({
    ...shared,
    CheckID: consulCheckId(record, check),
    Name: check.name ?? `Service '${name}' check`,
    Status: check.status,
    Output: check.output ?? "",
    Type: check.http ? "http" : check.tcp ? "tcp" : "ttl",
  }));
  if (maintenance === undefined) return views;
  return [...views, {
    ...shared,
    CheckID: `_service_maintenance:${id}`,
    Name: "Service Maintenance Mode",
    Status: "critical",
    Notes: maintenance,
    Type: "maintenance",
  }];
}

/** A check that was given no id has its number, which Consul spells after the service's id. */
export function consulCheckId(
  { id, checks = [] }: { id: string; checks?: readonly Check[] },
  check: Check,
): string {
  if (check.id !== String(checks.indexOf(check) + 1)) return check.id;
  return checks.length === 1 ? `service:${id}` : `service:${id}:${check.id}`;
}
