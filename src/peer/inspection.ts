import { keyOf } from "../../actors/labels.ts";
import type { KeyRange } from "../base/ranges.ts";
import { publicRecord, type ServiceRecord } from "../registry/model/query.ts";
import type { Chaos } from "./chaos/chaos.ts";
import type { GuestPeer } from "./guest-peer.ts";
import { HostingPeer } from "./hosting-peer.ts";
import { accessByGateway, directAccess, type MemberAccess } from "./inspect/member-access.ts";
import type { Peer } from "./peer.ts";

/** All that the console uses of its peer beyond the library's interface. */
export interface Inspection {
  readonly access: MemberAccess;
  /** Those have no waves, and promise only the tree's shape. */
  readonly runsPublishedRules: boolean;
  /** Null unless the peer allows chaos. */
  readonly chaos: Chaos | null;
  /** The peer's own records of that name. It needs no right to read. */
  ownRecords(name: string): ServiceRecord[];
  /** Null in a guest. */
  readonly hosting:
    | (() => { name: string; nodes: number; ranges: readonly KeyRange[]; owned: number })
    | null;
}

export function inspectionOf({ id, core }: Peer<HostingPeer | GuestPeer>): Inspection {
  const ownRecords = (name: string): ServiceRecord[] => core.owner.records(id, keyOf(name)).map(publicRecord);
  if (!(core instanceof HostingPeer)) {
    const runsPublishedRules = core.transport.signaling[0].welcome?.settings.rules === "published";
    return {
      access: accessByGateway(core.context, core.attachment),
      runsPublishedRules,
      chaos: null,
      ownRecords,
      hosting: null,
    };
  }
  const { overlay: { members }, registry: { runtime, ownership }, owner } = core;
  const access = directAccess(core.transport.calls, members);
  return {
    // In the peer's own turn, so that one which is paused sees nothing, not even its own nodes.
    access: {
      ...access,
      members: () => new Promise<void>((go) => core.context.clock.soon(go)).then(access.members),
    },
    runsPublishedRules: core.settings.rules === "published",
    chaos: core.allowsChaos ? core.chaos : null,
    ownRecords,
    hosting: () => ({
      name: members.self.name,
      nodes: runtime.nodes.size,
      ranges: ownership.ranges,
      owned: owner.records(id).length,
    }),
  };
}
