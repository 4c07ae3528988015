/** Which properties a minifier may rename: those that nothing outside the library can see or supply by name. */
import { memberName, walk } from "./syntax.ts";

export interface Sources {
  /** The library's files. */
  readonly whole: readonly string[];
  /** The same, with only the code whose plain objects may reach another peer, a page's code or the browser. */
  readonly outward: readonly string[];
  /** What pages call, pass or read. */
  readonly exposed: Iterable<string>;
}

/**
 * The members of classes qualify, and the keys of objects that stay inside. A name is kept everywhere if it is also the key
 * of an outward object (as all in a message's schema are), a string, an export, exposed, or a name that browsers have.
 */
export async function privateNames({ whole, outward, exposed }: Sources): Promise<Set<string>> {
  const defined = new Set<string>();
  const kept = new Set([...exposed, ...await browsersNames()]);
  for (const source of whole) {
    walk(source, (node, parent) => {
      const member = memberName(node);
      if (member && parent.type !== "ObjectPattern") defined.add(member);
      if (node.type === "Literal" && typeof node.value === "string") kept.add(node.value);
      if (node.type !== "Identifier") return;
      if (parent.type === "ExportSpecifier" && parent.exported === node) kept.add(node.name);
      if (parent.type === "MemberExpression" && parent.object.type === "ThisExpression" && !parent.computed) {
        defined.add(node.name);
      }
    });
  }
  for (const source of outward) {
    walk(source, (node, parent) => {
      const member = memberName(node);
      if (member && parent.type === "ObjectExpression") kept.add(member);
    });
  }
  return defined.difference(kept);
}

/** Terser keeps a list of them, which it does not export. A test in Chromium finds those that it lacks. */
async function browsersNames(): Promise<string[]> {
  const { domprops } = await import(new URL("tools/domprops.js", import.meta.resolve("terser")).href);
  return [...domprops, "isValid", "layers"];
}
