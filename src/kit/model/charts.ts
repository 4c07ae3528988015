/** What the kit reads from a machine's chart. */
import type { AnyStateMachine, AnyStateNode, StateValue } from "xstate";
import { product } from "./domains.ts";

export function nodesOf(node: AnyStateNode): AnyStateNode[] {
  return [node, ...Object.values(node.states).flatMap(nodesOf)];
}

/** Every state that the machine can be in, or be put in by a fault. */
export function statesOf({ root }: AnyStateMachine): StateValue[] {
  return valuesOf(root);
}

function valuesOf(node: AnyStateNode): StateValue[] {
  const children = Object.values(node.states);
  if (children.length === 0) return [{}];
  if (node.type === "parallel") {
    const regions = children.map((child) => valuesOf(child).map((value) => [child.key, value] as const));
    return Array.from(product(regions), (entries) => Object.fromEntries(entries));
  }
  return children.flatMap((child): StateValue[] =>
    child.type === "atomic" ? [child.key] : valuesOf(child).map((value) => ({ [child.key]: value }))
  );
}

/** Whether some state lists this type of event, or a wildcard. */
export function takes({ root }: AnyStateMachine, type: string): boolean {
  return nodesOf(root).some(({ transitions }) =>
    [...transitions.keys()].some((key) => key === type || key.endsWith("*"))
  );
}

/** Why the kit cannot run this part of a chart, if it cannot. */
export function objectionTo(node: AnyStateNode): string | null {
  if (node.after.length > 0) return 'has "after", but a process has no clock';
  if (node.invoke.length > 0) return 'has "invoke", but a process has no I/O';
  if (node.type === "history") return "is a history state; keep what it would remember in a variable";
  return node.type === "final" ? "is final, but a process never ends" : null;
}
