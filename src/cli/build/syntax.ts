import { type AnyNode, parse } from "acorn";

/** Visits a module's syntax, parents first. It skips the children of a node for which `visit` returns true. */
export function walk(source: string, visit: (node: AnyNode, parent: AnyNode) => boolean | void): void {
  const descend = (parent: AnyNode): void => {
    for (const node of Object.values(parent).flat()) {
      if (typeof node?.type === "string" && !visit(node, parent)) descend(node);
    }
  };
  descend(parse(source, { ecmaVersion: "latest", sourceType: "module" }));
}

/** The name of a member of a class or an object, unless it is computed, quoted or private. */
export function memberName(node: AnyNode): string | undefined {
  const isMember = node.type === "Property" || node.type === "MethodDefinition" ||
    node.type === "PropertyDefinition";
  return isMember && !node.computed && node.key.type === "Identifier" ? node.key.name : undefined;
}
