import { commonPrefix } from "../../actors/labels.ts";
import type { SurveyedNode } from "../../src/peer/inspect/changes.ts";
import { type Flaw, flawsIn, type JudgedNode } from "../../src/peer/inspect/legitimacy.ts";
import { flawsInShape } from "../../src/peer/inspect/shape.ts";
import { Skeleton } from "../tree/skeleton.ts";

/** The tree at one moment. */
export interface Frame {
  readonly at: number;
  /** Empty unless only one branch is followed. */
  readonly prefix: string;
  readonly nodes: readonly SurveyedNode[];
  readonly flaws: readonly Flaw[];
  readonly skeleton: Skeleton;
}

/** The published rules promise only the shape: they keep needless nodes, so every label gets a place. */
export function frameOf(
  nodes: SurveyedNode[],
  prefix: string,
  before: Frame | null,
  isShapeOnly = false,
): Frame {
  const keys = new Set<string>();
  for (const { label, records, strays = 0, strayKeys = [] } of nodes) {
    if (isShapeOnly ? label !== "" : records > strays) keys.add(label);
    for (const key of strayKeys) if (key.startsWith(prefix)) keys.add(key);
  }
  const flaws = (isShapeOnly ? flawsInShape : flawsIn)(prefix === "" ? nodes : grafted(nodes, keys), keys);

  // Records are in no node while they travel. Their names keep their places, so that the picture holds still.
  const earlier = before?.prefix === prefix ? before.skeleton : null;
  if (flaws.length > 0) { for (const key of earlier?.keys ?? []) keys.add(key); }
  const isSame = earlier?.keys.length === keys.size && earlier.keys.every((key) => keys.has(key));
  return { at: performance.now(), prefix, nodes, flaws, skeleton: isSame ? earlier : new Skeleton(keys) };
}

/** A branch under a root of its own, so that it can be judged as a whole tree. */
function grafted(nodes: readonly JudgedNode[], keys: ReadonlySet<string>): JudgedNode[] {
  const label = keys.size > 0 ? keys.values().reduce(commonPrefix) : null;
  const top = nodes.find((node) => node.label === label);
  const root = { id: "", label: "", state: "root", parent: null, children: top ? [top] : [], records: 0 };
  return [root, ...nodes.map((node) => node === top ? { ...node, parent: root } : node)];
}
