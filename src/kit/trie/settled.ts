import { isAtHome, peerOf } from "../../../actors/address.ts";
import { type Flaw, flawsIn } from "../../peer/inspect/legitimacy.ts";
import { imageOf, NOBODY, type NodeEntry } from "./catalog.ts";
import type { Layout } from "./layout.ts";

/** None if the tree is legitimate for the records that it holds, with every node at its home. */
export function flawsOf(nodes: readonly NodeEntry[], layout: Layout): Flaw[] {
  const images = nodes.map(imageOf);
  const judged = images.map(({ records, ...node }) => ({
    ...node,
    records: records.length,
    strays: records.filter(({ key }) => key !== node.label).length,
  }));
  const displaced = images.filter((node) => !isAtHome(node, layout));
  return [
    ...flawsIn(judged),
    ...displaced.map(({ id, label }) => ({ node: id, label, problem: "is not at home" })),
  ];
}

/** Says which trees must stay as they are. */
export class Settled {
  readonly #known = new Map<string, boolean>();

  constructor(private readonly layout: Layout) {}

  /** A node that has not heard from its parent on another peer may be about to give it up, so that does not count. */
  holdsFor(nodes: readonly NodeEntry[]): boolean {
    let [parents, children] = [0, 0];
    for (const node of nodes) {
      if (node.parent !== NOBODY) parents++;
      children += node.children.length;
    }
    if (parents !== nodes.length - 1 || children !== parents) return false;

    let key = "";
    for (const { number } of nodes) key += `${number} `;
    let holds = this.#known.get(key);
    if (holds === undefined) {
      holds = flawsOf(nodes, this.layout).length === 0 &&
        nodes.map(imageOf).every(({ parent, ...node }) =>
          !parent?.silence || peerOf(parent) === peerOf(node)
        );
      this.#known.set(key, holds);
    }
    return holds;
  }
}
