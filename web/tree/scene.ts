import { sameAddress } from "../../actors/address.ts";
import type { SurveyedNode } from "../../src/peer/inspect/changes.ts";
import type { Frame } from "../model/frame.ts";
import type { Place, Skeleton } from "./skeleton.ts";

/** What is really at one place. */
export interface Condition {
  readonly node: SurveyedNode | undefined;
  /** The edge to its parent is missing at either end. */
  isCut: boolean;
  isFlawed: boolean;
  /** How many places of its subtree, itself included, are cut or flawed. */
  damage: number;
  /** How many places its subtree has. */
  size: number;
  /** When it, and when anything in its subtree, was last seen to heal. */
  healedAt: number;
  healedBelowAt: number;
}

/** A frame's nodes, laid over its skeleton. */
export class Scene {
  readonly skeleton: Skeleton;
  /** By the index of the place. */
  readonly conditions: readonly Condition[];
  /** From nodes to the wrong parents that they believe in. */
  readonly falseEdges: (readonly [Place, Place])[] = [];

  constructor(readonly frame: Frame, before: Scene | null) {
    const skeleton = this.skeleton = frame.skeleton;
    const byLabel = occupantsOf(frame.nodes);
    const conditions = this.conditions = skeleton.places.map(({ label }): Condition => ({
      node: byLabel.get(label),
      isCut: false,
      isFlawed: false,
      damage: 0,
      size: 1,
      healedAt: -Infinity,
      healedBelowAt: -Infinity,
    }));
    if (frame.flaws.length > 0) this.#markDamage();

    const now = performance.now();
    for (const place of skeleton.places.toReversed()) {
      const condition = conditions[place.index];
      const earlier = before?.conditionAt(place.label);
      if (isDamaged(condition)) condition.damage++;
      else if (earlier) condition.healedAt = isDamaged(earlier) ? now : earlier.healedAt;
      condition.healedBelowAt = Math.max(condition.healedBelowAt, condition.healedAt);
      if (!place.parent) continue;
      const above = conditions[place.parent.index];
      above.damage += condition.damage;
      above.size += condition.size;
      above.healedBelowAt = Math.max(above.healedBelowAt, condition.healedBelowAt);
    }
  }

  conditionAt(label: string): Condition | undefined {
    return this.conditions[this.skeleton.at(label)?.index ?? -1];
  }

  #markDamage(): void {
    const { skeleton, conditions, frame } = this;
    for (const { label } of frame.flaws) conditions[skeleton.nearest(label).index].isFlawed = true;
    for (const { index, parent } of skeleton.places) {
      // Of a branch that is followed alone, the edge to the rest is out of sight.
      if (!parent || !parent.label.startsWith(frame.prefix)) continue;
      const [child, above] = [conditions[index].node, conditions[parent.index].node];
      conditions[index].isCut = !child || !above || !sameAddress(child.parent, above) ||
        !above.children.some((listed) => sameAddress(listed, child));
    }
    for (const { label, parent } of frame.nodes) {
      if (!parent) continue;
      const [from, to] = [skeleton.nearest(label), skeleton.nearest(parent.label)];
      if (to !== from.parent && to !== from) this.falseEdges.push([from, to]);
    }
  }
}

/** By label. Of twins it is the one that more nodes point to, so that an impostor does not make sound edges look cut. */
function occupantsOf(nodes: readonly SurveyedNode[]): Map<string, SurveyedNode> {
  const occupants = new Map(nodes.map((node) => [node.label, node]));
  if (occupants.size === nodes.length) return occupants;
  const pointers = Map.groupBy(
    nodes.flatMap(({ parent, children }) => children.concat(parent ?? [])),
    ({ id }) => id,
  );
  const standing = (node: SurveyedNode): number =>
    pointers.get(node.id)?.filter((pointer) => sameAddress(pointer, node)).length ?? 0;
  for (const node of nodes) {
    const occupant = occupants.get(node.label)!;
    if (occupant !== node && standing(node) > standing(occupant)) occupants.set(node.label, node);
  }
  return occupants;
}

export function isDamaged({ isCut, isFlawed }: Condition): boolean {
  return isCut || isFlawed;
}
