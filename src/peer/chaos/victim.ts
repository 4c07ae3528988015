import type { Garbage } from "../../../actors/chaos/garbage.ts";
import type { NodeVictim } from "../../../actors/chaos/node-faults.ts";
import type { PeerContext } from "../../base/context.ts";
import type { Random } from "../../base/ports.ts";
import type { Overlay } from "../../overlay/overlay.ts";
import type { Registry } from "../../registry/registry.ts";
import type { Transport } from "../../transport/transport.ts";
import type { MemberLocator } from "../distance/member-locator.ts";
import type { Instances } from "../pools/instances.ts";

/** A part of a protocol's run, which alone knows what garbage it can hold. */
export interface Corruptible {
  readonly label: string;
  corrupt(random: Random): void;
}

/** All of a peer that chaos may write to. The owner's table is not among it: that alone is taken on trust. */
export interface Victim {
  readonly context: PeerContext;
  readonly transport: Pick<Transport, "links" | "router" | "messenger">;
  readonly overlay: Pick<Overlay, "members" | "ring" | "gossip" | "damper" | "geography">;
  readonly extras: { readonly locator: MemberLocator } | null;
  readonly pools: ReadonlySet<Instances>;
  readonly protocols?: { corruptibles(): Corruptible[] };
  readonly registry: Pick<
    Registry,
    | "runtime"
    | "sweep"
    | "hosted"
    | "copies"
    | "leases"
    | "ownership"
    | "succession"
    | "subscriptions"
    | "listings"
    | "views"
    | "readLeases"
  >;
}

/** How much of a peer to damage. */
export interface Aim {
  readonly share: number;
  /** Only labels and keys that start with this. */
  readonly prefix: string;
  readonly garbage: Garbage;
}

/** Overwrites memory and tells nobody. Returns how many things it damaged. */
export type MemoryFault = (victim: Victim, aim: Aim) => number;

export function nodesOf({ registry: { runtime: { nodes } } }: Victim): NodeVictim {
  return {
    nodes: () => nodes.all().map(({ state, memory }) => ({ state, memory })).toArray(),
    overwrite: (image) =>
      nodes.byId(image.memory.id) ? nodes.overwrite(image.memory.id, image) : nodes.add(image),
    remove: (id) => nodes.remove(id),
  };
}

/** Damages the aim's share of the items, and says how many that was. */
export function eachOf<T>(
  items: readonly T[],
  { share, garbage }: Aim,
  damage: (item: T) => unknown,
): number {
  const chosen = garbage.shareOf(items, share);
  chosen.forEach((item) => damage(item));
  return chosen.length;
}

export const allOf = (...faults: MemoryFault[]): MemoryFault => (victim, aim) =>
  faults.reduce((count, fault) => count + fault(victim, aim), 0);
