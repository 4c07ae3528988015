import { commonPrefix, compareKeys } from "../../../../../actors/labels.ts";
import { firstIndex, type KeyRange } from "../../../../base/ranges.ts";
import type { Placement } from "../../../../overlay/placement.ts";

export interface ModelNode {
  readonly label: string;
  readonly point: string;
  /** From the root down to the node itself. */
  readonly lineage: readonly ModelNode[];
  /** Its place in `ModelTree.nodes`. */
  index: number;
}

/** The legitimate tree of some keys, as plain data. */
export class ModelTree {
  /** In the order of their points on the ring. */
  readonly nodes: readonly ModelNode[];
  /** Those that hold a key. */
  readonly services: readonly ModelNode[];

  constructor(keys: readonly string[], placement: Placement) {
    const sorted = keys.toSorted(compareKeys);
    const forks = sorted.map((key, i) => commonPrefix(key, sorted[i - 1] ?? ""));
    const path: ModelNode[] = [];
    const nodes = [...new Set(["", ...sorted, ...forks])].sort(compareKeys).map((label) => {
      while (path.length > 0 && !label.startsWith(path.at(-1)!.label)) path.pop();
      const node = { label, point: placement.pointOf(label), lineage: [...path], index: 0 };
      node.lineage.push(node);
      path.push(node);
      return node;
    });
    const isKey = new Set(keys);
    this.services = nodes.filter(({ label }) => isKey.has(label));
    this.nodes = nodes.sort((a, b) => compareKeys(a.point, b.point));
    this.nodes.forEach((node, index) => node.index = index);
  }

  within({ from, to }: KeyRange): ModelNode[] {
    const { nodes } = this;
    const indexOf = (bound: string) =>
      firstIndex(nodes.length, (i) => compareKeys(nodes[i].point, bound) >= 0);
    return nodes.slice(indexOf(from), to === null ? undefined : indexOf(to));
  }
}

/** Up to the lowest node above both, and then down. Both ends are included. */
export function routeBetween({ lineage: up }: ModelNode, { lineage: down }: ModelNode): ModelNode[] {
  let fork = 0;
  while (fork + 1 < up.length && up[fork + 1] === down[fork + 1]) fork++;
  const route: ModelNode[] = [];
  for (let depth = up.length - 1; depth > fork; depth--) route.push(up[depth]);
  for (let depth = fork; depth < down.length; depth++) route.push(down[depth]);
  return route;
}
