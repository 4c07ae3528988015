import { parseUrl, withoutBrackets } from "../base/origins.ts";
import { joinEndpoint, splitEndpoint } from "../formats/consul/service.ts";
import type { PeerView } from "../peer/inspect/inspector.ts";
import type { ServiceRecord } from "../registry/model/query.ts";

/** An endpoint such as `:80` means its owner's host, and so another host under another owner. */
export function isAtOwner({ endpoint }: Pick<ServiceRecord, "endpoint">): boolean {
  const { address, port } = splitEndpoint(endpoint);
  return address === "" && port !== 0;
}

/** Spells out the owner's host in such endpoints, where the owner is a member that has one. */
export function withHosts(records: readonly ServiceRecord[], members: readonly PeerView[]): ServiceRecord[] {
  const hosts = new Map(members.map(({ id, address }) => [id, parseUrl(address ?? "")?.hostname]));
  return records.map((record) => {
    const host = hosts.get(record.owner);
    if (!host || !isAtOwner(record)) return record;
    return { ...record, endpoint: joinEndpoint(withoutBrackets(host), splitEndpoint(record.endpoint).port) };
  });
}
