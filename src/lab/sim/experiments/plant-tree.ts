import type { Address } from "../../../../actors/address.ts";
import { isProperPrefix } from "../../../../actors/labels.ts";
import { newMemory, type NodeMemory } from "../../../../actors/node.ts";
import type { Runtime } from "../../../runtime/runtime.ts";
import { treeLabels } from "./labels.ts";

/** Writes the correct tree of these keys straight into the peers, without records. */
export function plantTree(
  keys: readonly string[],
  surroundings: Runtime["surroundings"],
  runtimeOf: (address: Address) => Runtime,
): void {
  const path: NodeMemory[] = [];
  for (const label of treeLabels(keys)) {
    while (path.length > 0 && !isProperPrefix(path.at(-1)!.label, label)) path.pop();
    const address = surroundings.mint(label);
    const runtime = runtimeOf(address);
    const memory = newMemory(address, path.at(-1) ?? null, runtime.surroundings);
    runtime.nodes.add({ state: memory.parent ? "attached" : "root", memory });
    path.at(-1)?.children.add(memory);
    path.push(memory);
  }
}
