/** Cuts out of a dependency what Coppice never reaches, where a bundler cannot tell. The minifier does the rest. */
import { readFileSync } from "node:fs";
import type { AnyNode } from "acorn";
import type { Plugin } from "esbuild";
import { memberName, walk } from "./syntax.ts";

export interface Cuts {
  readonly file: RegExp;
  /** Members of classes and objects to leave out. */
  readonly members?: readonly string[];
  /** Statements to leave out, by how they start. */
  readonly statements?: readonly string[];
  /** New bodies for functions and methods, by name. */
  readonly bodies?: Readonly<Record<string, string>>;
  /** Expressions whose value is known, by their text. A variable is replaced only where it is tested. */
  readonly values?: Readonly<Record<string, string>>;
  /** The messages of its errors become `message`, but for those that match `except`. */
  readonly errors?: { readonly message: string; readonly except?: RegExp };
}

/** For `bodies` and `values`. */
export function all(value: string, ...keys: string[]): Record<string, string> {
  return Object.fromEntries(keys.map((key) => [key, value]));
}

export function trimming(name: string, ...files: Cuts[]): Plugin {
  return {
    name,
    setup(build) {
      for (const cuts of files) {
        build.onLoad(
          { filter: cuts.file },
          ({ path }) => ({ contents: trim(readFileSync(path, "utf8"), cuts) }),
        );
      }
    },
  };
}

/** Throws if a cut finds nothing, as it may once the dependency is upgraded. */
export function trim(source: string, cuts: Omit<Cuts, "file">): string {
  const { members = [], statements = [], errors } = cuts;
  const [bodies, values] = [cuts.bodies, cuts.values].map((texts) => new Map(Object.entries(texts ?? {})));
  const unmade = new Set([...members, ...statements, ...bodies.keys(), ...values.keys()]);
  let trimmed = "", copiedTo = 0;
  const replace = (cut: string, { start, end }: Pick<AnyNode, "start" | "end">, text: string): true => {
    unmade.delete(cut);
    trimmed += source.slice(copiedTo, start) + text;
    copiedTo = end;
    return true;
  };

  walk(source, (node, parent) => {
    const text = source.slice(node.start, node.end);
    const member = memberName(node);
    if (member && members.includes(member) && parent.type !== "ObjectPattern") {
      const comma = /^\s*,?/.exec(source.slice(node.end))![0];
      return replace(member, { start: node.start, end: node.end + comma.length }, "");
    }
    const statement = /(Statement|Declaration)$/.test(node.type) &&
      statements.find((start) => text.startsWith(start));
    if (statement && node.type === "IfStatement" && node.alternate) {
      throw new Error(`${statement} has an else`);
    }
    if (statement) return replace(statement, node, ";");
    const owner = functionName(node, parent);
    if (owner && bodies.has(owner)) {
      const head = node.type === "FunctionDeclaration" ? `function ${owner}` : "";
      const { params, body } = node as Extract<AnyNode, { params: unknown }>;
      const names = params.map(({ start, end }) => source.slice(start, end));
      const keyword = parent.type === "VariableDeclarator" ? "function" : head;
      return replace(
        owner,
        { start: node.start, end: body.end },
        `${keyword}(${names}) {${bodies.get(owner)}}`,
      );
    }
    if (values.has(text) && isRead(node, parent)) return replace(text, node, `(${values.get(text)})`);
    const kind = node.type === "NewExpression" && /^new \w*Error\b/.exec(text)?.[0];
    if (kind && errors && !errors.except?.test(text)) {
      return replace(kind, node, `${kind}(${JSON.stringify(errors.message)})`);
    }
  });
  if (unmade.size > 0) throw new Error(`found nothing to cut for: ${[...unmade].join(", ")}`);
  return trimmed + source.slice(copiedTo);
}

function isRead(node: AnyNode, parent: AnyNode): boolean {
  if (node.type === "Identifier") {
    return parent.type === "LogicalExpression" || ("test" in parent && parent.test === node);
  }
  return node.type.endsWith("Expression") &&
    !(parent.type === "AssignmentExpression" && parent.left === node);
}

function functionName(node: AnyNode, parent: AnyNode): string | undefined {
  if (node.type === "FunctionDeclaration") return node.id?.name;
  if (!/FunctionExpression$/.test(node.type)) return undefined;
  if (parent.type === "VariableDeclarator" && parent.id.type === "Identifier") return parent.id.name;
  return parent.type === "MethodDefinition" ? memberName(parent) : undefined;
}
