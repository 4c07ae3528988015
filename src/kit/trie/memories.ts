/** What one node can remember at the start. */
import { type Address, isAbove } from "../../../actors/address.ts";
import type { Child, Neighbour } from "../../../actors/children.ts";
import { NODE_STATES } from "../../../actors/node.ts";
import { OutOfBounds } from "./addresses.ts";
import { EXPIRED, type NodeImage, recordOf, STRAY } from "./catalog.ts";
import type { Layout } from "./layout.ts";
import type { Slice } from "./slice.ts";

/** A value, and the number of faults that it counts as. */
export type Costed<T> = readonly [value: T, faults: number];

/** The addresses of a start. */
export interface Cast {
  readonly nodes: readonly Address[];
  /** Those that no node has: one for each label, peer, and place among the twins. */
  readonly dead: readonly Address[];
}

/** For all the nodes of a start. They are listed before the search begins, where no budget sees them. */
const MOST_MEMORIES = 200_000;
const COUNTS = Array.from({ length: EXPIRED + 1 }, (_, ticks): Costed<number> => [ticks, ticks > 0 ? 1 : 0]);

export function memoriesOf(self: Address, cast: Cast, slice: Slice, layout: Layout): Costed<NodeImage>[] {
  /** Goes on from each of `values` in every way that stays within the slice's faults. */
  const extend = <A, B>(
    values: readonly Costed<A>[],
    next: (value: A) => readonly Costed<B>[],
  ): Costed<B>[] => {
    const all: Costed<B>[] = [];
    for (const [value, faults] of values) {
      for (const [it, more] of next(value)) if (faults + more <= slice.faults) all.push([it, faults + more]);
      if (all.length * cast.nodes.length > MOST_MEMORIES) throw new OutOfBounds();
    }
    return all;
  };
  const vary = <Field extends keyof NodeImage>(
    field: Field,
    values: (node: NodeImage) => readonly Costed<NodeImage[Field]>[],
  ): void => {
    nodes = extend(
      nodes,
      (node) => values(node).map(([value, faults]) => [{ ...node, [field]: value }, faults]),
    );
  };
  const edgeFaults = (above: Address, below: Address): number =>
    isAbove(above, below, layout) || (slice.edges === "any" && above !== below) ? 0 : 1;
  const counted = (addresses: readonly Costed<Address>[]): Costed<Neighbour>[] =>
    extend(addresses, (address) => COUNTS.map(([silence, faults]) => [{ ...address, silence }, faults]));
  const dead = cast.dead.map((address): Costed<Address> => [address, 1]);

  let nodes: Costed<NodeImage>[] = [[
    { ...self, state: "orphan", parent: null, children: [], records: [], waited: 0, proposed: null },
    0,
  ]];
  const parents = counted([...cast.nodes.map((it): Costed<Address> => [it, edgeFaults(it, self)]), ...dead]);
  vary("parent", () => [[null, 0], ...parents]);
  for (const address of [...cast.nodes.map((it): Costed<Address> => [it, edgeFaults(self, it)]), ...dead]) {
    const entries = extend(counted([address]), (child): Costed<Child>[] => [
      [{ ...child, unborn: false }, 0],
      [{ ...child, unborn: true }, 1],
    ]);
    vary("children", ({ children }) => [
      [children, 0],
      ...entries.map(([child, faults]): Costed<Child[]> => [[...children, child], faults]),
    ]);
  }
  vary(
    "children",
    ({ children }) => children.length > 1 ? [[children, 0], [children.toReversed(), 1]] : [[children, 0]],
  );

  // Twins hold different records, so that neither's can be lost unseen.
  const twin = cast.nodes.filter(({ label }) => label === self.label).indexOf(self);
  vary("records", () => [[[], 0], [[recordOf(self.label, String(twin + 1))], 0]]);
  for (const key of layout.labels.filter((key) => key !== self.label)) {
    vary("records", ({ records }) => [[records, 0], [[...records, recordOf(key, STRAY)], 1]]);
  }
  vary("state", (node) => NODE_STATES.map((state) => [state, state === properStateOf(node) ? 0 : 1]));
  vary("waited", () => COUNTS);
  vary("proposed", () => [[null, 0], ...cast.nodes.map((address): Costed<Address> => [address, 1])]);
  return nodes;
}

function properStateOf({ parent, label }: NodeImage): string {
  return parent ? "attached" : label === "" ? "root" : "orphan";
}
