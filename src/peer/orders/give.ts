import type { PeerId } from "../../../actors/address.ts";
import { keyOf } from "../../../actors/labels.ts";
import { badInput, CoppiceError, messageOf, quote, unreachable } from "../../base/errors.ts";
import { LIMITS } from "../../base/limits.ts";
import { Deadline, isTransient, isUnsupported, type WaitOptions } from "../../base/retry.ts";
import { count } from "../../base/wording.ts";
import { isLive } from "../../overlay/member.ts";
import { clipOutput } from "../../registry/model/checks.ts";
import type { HostingPeer } from "../hosting-peer.ts";
import { LONGEST_ORDER_MS, ORDER, type Order, subjectOf, TICKET } from "./protocol.ts";

export const EVERY_OWNER = "*";

/**
 * Asks the owners of a name's records to change them. `wanted` is an owner's id, a member's name or `EVERY_OWNER`.
 * Returns how many records changed. An owner that fails does not keep the others from being asked.
 */
export async function giveOrder(
  core: HostingPeer,
  wanted: string,
  given: Order,
  options?: WaitOptions,
): Promise<number> {
  const deadline = new Deadline(core.context, options);
  const order = { ...given, reason: given.reason && clipOutput(given.reason) };
  const owners = await ownersOf(core, wanted, order, deadline);
  const failures: CoppiceError[] = [];
  const counts = await Promise.all(owners.map((owner) =>
    ask(core, owner, order, deadline).catch((error) => {
      if (!(error instanceof CoppiceError)) throw error;
      failures.push(explained(core, owner, error));
      return 0;
    })
  ));
  const changed = counts.reduce((sum, some) => sum + some, 0);
  if (failures.length === 0) return changed;
  const others = failures.length > 1 ? `; ${count(failures.length - 1, "other owner")} failed too` : "";
  const progress = changed > 0 ? `; ${count(changed, "record")} of other owners changed` : "";
  throw new CoppiceError(failures[0].code, failures[0].message + others + progress);
}

async function ownersOf(core: HostingPeer, wanted: string, { name, id }: Order, deadline: Deadline) {
  const owners = new Set<PeerId>();
  let after: string | undefined;
  do {
    const query = { name, critical: true, view: false, limit: LIMITS.largestPage, after };
    const page = await core.find(query, { timeoutMs: deadline.leftMs });
    if (!page.complete) throw unreachable(`the owners of ${quote(name)} are not all known yet; ask again`);
    for (const record of page.records) if (record.id === (id ?? record.id)) owners.add(record.owner);
    after = page.next;
  } while (after !== undefined);

  if (wanted === EVERY_OWNER) return [...owners];
  if (owners.has(wanted)) return [wanted];
  const named = [...owners].filter((owner) => core.overlay.members.get(owner)?.name === wanted);
  if (named.length <= 1) return named;
  throw badInput(`several owners are called ${quote(wanted)}; give one of ${named.join(", ")}`);
}

/** Only the asking for a ticket is repeated: a second order could hit a record that was registered since the first. */
async function ask(core: HostingPeer, owner: PeerId, order: Order, deadline: Deadline): Promise<number> {
  const { calls, credentials } = core.transport;
  const leftMs = (): number => Math.min(deadline.leftMs, LONGEST_ORDER_MS);
  let hop, ticket;
  while (true) {
    try {
      hop = await core.nextHopTo({ key: keyOf(order.name), owner, id: "" }, deadline);
      ticket = await calls.call(hop, TICKET, { owner, timeoutMs: leftMs() }, leftMs());
      break;
    } catch (error) {
      if (!isTransient(error) || isAway(core, owner) || !await deadline.pause()) throw error;
    }
  }
  const attestation = credentials?.attest("caller", subjectOf(owner, ticket, order));
  return await calls.call(hop, ORDER, { owner, timeoutMs: leftMs(), order, ticket, attestation }, leftMs());
}

function isAway({ overlay: { members } }: HostingPeer, owner: PeerId): boolean {
  const member = members.get(owner);
  return member !== undefined && !isLive(member);
}

function explained(core: HostingPeer, owner: PeerId, error: CoppiceError): CoppiceError {
  const member = core.overlay.members.get(owner);
  const cause = isUnsupported(error)
    ? `${
      member ? "is" : "or its gateway is"
    } too old to take orders from other peers; upgrade it, or ask it directly`
    : isAway(core, owner)
    ? 'is not running; start it, or drop all its records with "coppice forget"'
    : `did not confirm the change: ${messageOf(error)}`;
  return new CoppiceError(error.code, `the owner ${member ? quote(member.name) : owner} ${cause}`);
}
