import { commonPrefix } from "../../../../actors/labels.ts";
import type { Random } from "../../../base/ports.ts";
import { below } from "../../../base/random.ts";

/** The paper's labels: 1 to 20 random letters. Short ones come up more than once. */
export function randomLabel(random: Random): string {
  const letters = Array.from({ length: 1 + below(random, 20) }, () => 0x61 + below(random, 26));
  return String.fromCharCode(...letters);
}

/** As many random labels as it takes to make a tree of this many nodes, or one more. */
export function labelsForTreeOf(nodes: number, random: Random): string[] {
  const labels: string[] = [];
  const prefixes = new Set([""]);
  const inTree = new Set([""]);
  while (inTree.size < nodes) {
    const label = randomLabel(random);
    let fork = label;
    while (!prefixes.has(fork)) fork = fork.slice(0, -1);
    inTree.add(fork).add(label);
    for (let length = 1; length <= label.length; length++) prefixes.add(label.slice(0, length));
    labels.push(label);
  }
  return labels;
}

/** Every label of the keys' tree, parents first. */
export function treeLabels(keys: readonly string[]): string[] {
  const sorted = keys.toSorted();
  const forks = sorted.map((key, i) => commonPrefix(sorted[i - 1] ?? "", key));
  return [...new Set([...forks, ...sorted])].sort();
}
