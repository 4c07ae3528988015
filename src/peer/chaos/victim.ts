import type { Garbage } from "../../../actors/chaos/garbage.ts";
import type { NodeVictim } from "../../../actors/chaos/node-faults.ts";
import type { FlapDamper } from "../../overlay/flap-damper.ts";
import type { Ledger } from "../../registry/table/ledger.ts";
import type { RegistryParts } from "../../registry/parts.ts";
import type { Registry } from "../../registry/registry.ts";
import type { Hold } from "../../runtime/hold.ts";
import type { Links } from "../../transport/links.ts";
import type { Router } from "../../transport/router.ts";
import type { Transport } from "../../transport/transport.ts";

/** All of a peer that chaos may write to. The owner's table is not among it: that alone is taken on trust. */
export interface Victim extends RegistryParts {
  readonly copies: Ledger;
  readonly hold: Hold;
  readonly links: Links;
  readonly router: Router;
  readonly damper: FlapDamper;
}

export function victimOf(
  { parts, copies, hold }: Registry,
  { links, router }: Transport,
  damper: FlapDamper,
): Victim {
  return { ...parts, copies: copies.ledger, hold, links, router, damper };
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

export function nodesOf({ runtime: { nodes } }: RegistryParts): NodeVictim {
  return {
    nodes: () => nodes.all().map(({ state, memory }) => ({ state, memory })).toArray(),
    overwrite: (image) =>
      nodes.byId(image.memory.id) ? nodes.overwrite(image.memory.id, image) : nodes.add(image),
    remove: (id) => nodes.remove(id),
  };
}
