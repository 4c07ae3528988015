/**
 * Judges a tree from outside, by building the one that its keys call for and comparing.
 * It imports nothing, so it shares no logic with the rules that it judges.
 */

export interface Reference {
  readonly id: string;
  readonly label: string;
}

export interface JudgedNode extends Reference {
  readonly state: string;
  readonly parent: Reference | null;
  readonly children: readonly Reference[];
  /** How many records it holds. */
  readonly records: number;
  /** How many of those belong under another label. */
  readonly strays?: number;
}

export interface Flaw {
  /** Null for a node that is missing. */
  readonly node: string | null;
  readonly label: string;
  readonly problem: string;
}

/** None if the tree is legitimate. The keys default to the labels of the nodes that hold records. */
export function flawsIn(nodes: readonly JudgedNode[], keys?: Iterable<string>): Flaw[] {
  const wanted = new Set(keys ?? nodes.filter(({ records }) => records > 0).map(({ label }) => label));
  const parentLabels = idealTree(wanted);
  const byLabel = Map.groupBy(nodes, ({ label }) => label);
  const childLabels = Map.groupBy(parentLabels.keys(), (label) => parentLabels.get(label));
  const flaws: Flaw[] = [];
  for (const label of parentLabels.keys()) {
    if (!byLabel.has(label)) flaws.push({ node: null, label, problem: "is missing" });
  }

  const isNodeOf = (reference: Reference, label: string): boolean =>
    reference.label === label && (byLabel.get(label) ?? []).some(({ id }) => id === reference.id);

  function problemOf(node: JudgedNode): string | null {
    const parentLabel = parentLabels.get(node.label);
    if (parentLabel === undefined) return "should not exist";
    if (byLabel.get(node.label)!.length > 1) return "has a twin";
    if (node.strays) return "holds records of another key";
    if (wanted.has(node.label) !== node.records > 0) {
      return node.records > 0 ? "holds records that nobody owns" : "lacks its records";
    }
    if (parentLabel === null ? node.parent !== null : !node.parent || !isNodeOf(node.parent, parentLabel)) {
      return "has the wrong parent";
    }
    const expected = childLabels.get(node.label) ?? [];
    const actual = new Map(node.children.map((child) => [child.label, child]));
    const allThere = expected.every((label) => actual.has(label) && isNodeOf(actual.get(label)!, label));
    if (!allThere || node.children.length !== expected.length) return "has the wrong children";
    return node.state === (parentLabel === null ? "root" : "attached")
      ? null
      : `is in the state ${node.state}`;
  }

  for (const node of nodes) {
    const problem = problemOf(node);
    if (problem) flaws.push({ node: node.id, label: node.label, problem });
  }
  return flaws;
}

/** Each label that should exist, with its parent's. */
function idealTree(keys: ReadonlySet<string>): Map<string, string | null> {
  // Any lexicographic order keeps the keys with one prefix together, which is all that is needed of it.
  const sorted = [...keys].sort();
  const labels = new Set(["", ...sorted]);
  for (let i = 1; i < sorted.length; i++) {
    const [a, b] = [[...sorted[i - 1]], [...sorted[i]]];
    const differs = a.findIndex((symbol, at) => symbol !== b[at]);
    labels.add(a.slice(0, differs < 0 ? a.length : differs).join(""));
  }

  const parents = new Map<string, string | null>();
  const path: string[] = [];
  for (const label of [...labels].sort()) {
    while (path.length > 0 && !label.startsWith(path.at(-1)!)) path.pop();
    parents.set(label, path.at(-1) ?? null);
    path.push(label);
  }
  return parents;
}
