/** All that a step can learn beyond its own node and message. Where the world leaves it open, there are several answers. */
import { isAbove } from "../../../actors/address.ts";
import { addressAt, familyOf, labelIndexOf, peerIndexOf } from "./addresses.ts";
import { NOBODY } from "./catalog.ts";
import type { Layout } from "./layout.ts";
import type { World } from "./world.ts";

export type Question =
  /** `ABSENT`, or what the node at `other` says of its edges to `self`. */
  | { readonly kind: "edges"; readonly self: number; readonly other: number }
  /** An address, or `NOBODY`. Of twins it may be any. */
  | { readonly kind: "nearestAbove"; readonly self: number }
  /** A new address, in any place among its twins. `earlier` are those of the same step. */
  | { readonly kind: "mint"; readonly family: number; readonly earlier: readonly number[] }
  /** The addresses of a peer's nodes, a character each, with twins in any order. */
  | { readonly kind: "roster"; readonly peer: number };

export type Answer = number | string;

export const ABSENT = 4;
export const LISTS_AS_CHILD = 1;
export const HAS_AS_PARENT = 2;

export function edgesTo(self: number, other: number, world: World): number {
  const index = world.indexOf(other);
  if (index < 0) return ABSENT;
  const { children, parent } = world.nodes[index];
  return (children.includes(self) ? LISTS_AS_CHILD : 0) | (parent === self ? HAS_AS_PARENT : 0);
}

export class Oracle {
  readonly #isAbove = new Map<number, boolean>();

  constructor(private readonly layout: Layout) {}

  answers(question: Question, world: World): Answer[] {
    switch (question.kind) {
      case "edges":
        return [edgesTo(question.self, question.other, world)];
      case "nearestAbove":
        return this.#nearestAbove(question.self, world);
      case "mint": {
        const taken = world.addresses();
        taken.addAll(question.earlier);
        return taken.gapsIn(question.family);
      }
      case "roster":
        return rosters(
          world.nodes.map(({ address }) => address).filter((code) => peerIndexOf(code) === question.peer)
            .sort((a, b) => a - b),
        );
    }
  }

  #nearestAbove(self: number, { nodes }: World): number[] {
    let nearest = [NOBODY];
    for (const { address } of nodes) {
      if (peerIndexOf(address) !== peerIndexOf(self) || !this.#above(address, self)) continue;
      // Labels are numbered in order, so the longest prefix has the highest number.
      if (labelIndexOf(address) > labelIndexOf(nearest[0])) nearest = [address];
      else if (labelIndexOf(address) === labelIndexOf(nearest[0])) nearest.push(address);
    }
    return nearest;
  }

  #above(a: number, b: number): boolean {
    const { layout } = this;
    let above = this.#isAbove.get(a << 10 | b);
    if (above === undefined) {
      above = isAbove(addressAt(a, layout.labels), addressAt(b, layout.labels), layout);
      this.#isAbove.set(a << 10 | b, above);
    }
    return above;
  }
}

function rosters(sorted: readonly number[]): string[] {
  if (sorted.length === 0) return [""];
  return sorted.filter((code) => familyOf(code) === familyOf(sorted[0])).flatMap((first) =>
    rosters(sorted.filter((code) => code !== first)).map((rest) => String.fromCharCode(first) + rest)
  );
}
