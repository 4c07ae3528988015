import { type Address, isAbove } from "./address.ts";
import type { Child } from "./children.ts";
import { commonPrefix, isProperPrefix } from "./labels.ts";
import type { NodeMemory } from "./node.ts";

export type Step =
  & { readonly toTwin?: boolean }
  & (
    | { readonly way: "onward"; readonly next: Address }
    /** Stranded: the key lies elsewhere, and the node has no parent to climb to. */
    | { readonly way: "arrived" | "stranded"; readonly next?: undefined }
    /** The key's node would hang from this one, or from a new node that takes over `next`, the child in its way. */
    | { readonly way: "missing"; readonly next: Child | undefined }
  );

/** Where a request for `key` goes from this node: it climbs until the label is a prefix of its key, then descends. */
export function stepToward(key: string, node: NodeMemory, triedTwin: boolean): Step {
  if (node.label === key) return { way: "arrived" };
  if (!key.startsWith(node.label)) {
    return node.parent ? { way: "onward", next: node.parent } : { way: "stranded" };
  }

  const group = node.children.groupOf(key);
  const match = group.find((child) => key.startsWith(child.label) && isProperPrefix(node.label, child.label));
  if (match) return { way: "onward", next: match };

  const twin = triedTwin
    ? undefined
    : node.children.groupOf(node.label).find((child) =>
      child.label === node.label && isAbove(node, child, node.peer)
    );
  if (twin) return { way: "onward", next: twin, toTwin: true };

  return {
    way: "missing",
    next: group.find((child) => isProperPrefix(node.label, commonPrefix(key, child.label))),
  };
}
