import { type Flaw, flawsIn, type JudgedNode } from "./legitimacy.ts";

/**
 * None if the nodes form one proper greatest-common-prefix tree with a node for each key. That is all that the published
 * rules promise: they never remove a node that has become needless, so here every label counts as wanted.
 */
export function flawsInShape(nodes: readonly JudgedNode[], keys: Iterable<string> = []): Flaw[] {
  const shapes = nodes.map((node) => ({ ...node, records: 1, strays: 0 }));
  return flawsIn(shapes, ["", ...keys, ...nodes.map(({ label }) => label)]);
}
