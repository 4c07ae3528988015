/** Which properties a minifier may rename: those that nothing outside the library can see or supply by name. */
import { memberName, walk } from "./syntax.ts";

export interface Sources {
  /** All of the library. */
  readonly whole: string;
  /** The part of it whose plain objects may reach another peer, a page's code or the browser. */
  readonly outward: string;
  /** What pages call, pass or read. */
  readonly exposed: Iterable<string>;
}

/**
 * A class's members, an object's functions and a dependency's own fields qualify, since none is ever serialized. A name
 * is kept everywhere if it is also a key of data, a string, exposed, or a name that browsers have.
 */
export async function privateNames({ whole, outward, exposed }: Sources): Promise<Set<string>> {
  const defined = new Set<string>();
  const kept = new Set([...exposed, ...await browsersNames()]);
  walk(whole, (node, parent) => {
    const member = memberName(node);
    if (member && parent.type !== "ObjectPattern") defined.add(member);
    if (node.type === "Literal" && typeof node.value === "string") kept.add(node.value);
    if (node.type === "MemberExpression" && node.object.type === "ThisExpression") {
      if (node.property.type === "Identifier" && !node.computed) defined.add(node.property.name);
    }
  });
  walk(outward, (node, parent) => {
    if (node.type !== "Property" || parent.type !== "ObjectExpression") return;
    const member = memberName(node);
    if (member && !node.value.type.endsWith("FunctionExpression")) kept.add(member);
  });
  return defined.difference(kept);
}

/** Terser keeps a list of them, which it does not export. */
async function browsersNames(): Promise<string[]> {
  return (await import(new URL("tools/domprops.js", import.meta.resolve("terser")).href)).domprops;
}
