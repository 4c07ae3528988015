/** Records as Consul's clients, Prometheus and DNS want them: all of them or an error, and with a host and a port. */
import { unreachable } from "../base/errors.ts";
import { LIMITS } from "../base/limits.ts";
import { parseUrl } from "../base/origins.ts";
import { orNull, type WaitOptions } from "../base/retry.ts";
import { splitEndpoint } from "../formats/consul/service.ts";
import type { Peer } from "../peer/peer.ts";
import type { Answer, Freshness, Query, Selection, ServiceRecord } from "../registry/model/query.ts";

/** For callers that would rather have an old answer than wait for a frozen home, and name no limit themselves. */
export const DEFAULT_STALE_MS = 5 * 60_000;

type Found = Pick<Answer, "records" | "age">;

/** These clients cannot be told that a list is short, and would drop what it lacks. */
export async function findAll(
  peer: Peer,
  selection: Selection & Freshness & Pick<Query, "contains">,
  options?: WaitOptions,
): Promise<Found> {
  const pages: Answer[] = [];
  let after: string | undefined;
  do {
    const page = await peer.find({ ...selection, limit: LIMITS.largestPage, after }, options);
    if (!page.complete) {
      throw unreachable("the answer is incomplete while the overlay mends; ask again");
    }
    pages.push(page);
    after = page.next;
  } while (after !== undefined);
  // What a view can hold fits in one page.
  return pages.length === 1 ? pages[0] : { records: pages.flatMap(({ records }) => records) };
}

/** Tries briefly for a fresher answer than an old view gave, and otherwise keeps that one. */
export async function freshened(peer: Peer, selection: Selection & Freshness, old: Found): Promise<Found> {
  const timeoutMs = Math.min(peer.core.context.periodMs, 1000) / 4;
  return await findAll(peer, selection, { timeoutMs }).catch(orNull) ?? old;
}

/** The nearest to the member `origin` first. Each then has its `zone`. */
export async function byDistance(
  peer: Peer,
  records: readonly ServiceRecord[],
  origin = peer.id,
): Promise<ServiceRecord[]> {
  return (await peer.core.locator()).byDistance(records, origin);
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
