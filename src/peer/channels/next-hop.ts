import * as v from "valibot";
import type { PeerId } from "../../../actors/address.ts";
import type { PeerContext } from "../../base/context.ts";
import { unreachable } from "../../base/errors.ts";
import { patienceMs } from "../../base/timings.ts";
import type { MemberTable } from "../../overlay/member-table.ts";
import { type Calls, procedure } from "../../transport/calls.ts";
import type { NextHop } from "./channels.ts";

/** Between members: asks the home of a guest's record which gateway speaks for that guest. */
export const GATEWAY_OF = procedure("gateway-of", v.string(), v.string());

/** A member's way to a record's owner: straight there, unless it is another member's guest. */
export function nextHopOfMember(
  context: PeerContext,
  calls: Calls,
  members: MemberTable,
  isOwnGuest: (peer: PeerId) => boolean,
): NextHop {
  return async ({ key, owner }, deadline) => {
    if (members.isLive(owner) || isOwnGuest(owner)) return owner;
    const timeoutMs = Math.min(deadline.leftMs, patienceMs(context));
    const home = members.ring.homeOf(key) ?? context.id;
    const gateway = await calls.call(home, GATEWAY_OF, owner, timeoutMs);
    if (gateway !== context.id && members.isLive(gateway)) return gateway;
    throw unreachable(`peer ${owner} is not in reach; look the name up again`);
  };
}
