/** Records as Consul's clients, Prometheus and DNS want them: all of them or an error, and with a host and a port. */
import { unreachable } from "../base/errors.ts";
import { LIMITS } from "../base/limits.ts";
import { parseUrl } from "../base/origins.ts";
import type { WaitOptions } from "../base/retry.ts";
import { splitEndpoint } from "../formats/consul/service.ts";
import type { Peer } from "../peer/peer.ts";
import type { Selection, ServiceRecord } from "../registry/model/query.ts";

/** These clients cannot be told that a list is short, and would drop what it lacks. */
export async function findAll(
  peer: Peer,
  selection: Selection,
  options?: WaitOptions,
): Promise<ServiceRecord[]> {
  const pages: ServiceRecord[][] = [];
  let after: string | undefined;
  do {
    const page = await peer.find({ ...selection, limit: LIMITS.largestPage, after }, options);
    if (!page.complete) {
      throw unreachable("the answer is incomplete while the overlay mends; ask again");
    }
    pages.push(page.records);
    after = page.next;
  } while (after !== undefined);
  return pages.flat();
}

/** The host at which a member takes links. Empty for one that takes none, or has gone. */
export function hostOfMember(peer: Peer, member: string): string {
  const address = peer.core.overlay.members.get(member)?.address;
  return parseUrl(address ?? "")?.hostname.replace(/^\[|\]$/g, "") ?? "";
}

/** An endpoint such as `:80` is on its owner's host. No address is `""`, and no port is 0. */
export function locate(peer: Peer, { endpoint, owner }: ServiceRecord): { address: string; port: number } {
  const { address, port } = splitEndpoint(endpoint);
  return { address: address || (port === 0 ? "" : hostOfMember(peer, owner)), port };
}
