import {
  type Document,
  isMap,
  isNode,
  isSeq,
  LineCounter,
  parseAllDocuments,
  visit as visitNodes,
} from "yaml";
import { messageOf } from "../base/errors.ts";
import { problem, problemAt } from "./problems.ts";
import { take, type Text } from "./text.ts";
import { isObject, LINE, numberOrSpelling, type Value } from "./value.ts";

/** An alias may point anywhere, so YAML is parsed whole, which takes about a hundred times its size. */
const LARGEST_FILE_MIB = 8;

/** Visits each document, or its items if it is a list. */
export async function readYaml(text: Text, visit: (value: Value, line: number) => void): Promise<void> {
  const { taken, ended } = await take(text[Symbol.asyncIterator](), LARGEST_FILE_MIB * 1024 * 1024 + 1);
  if (!ended) {
    throw problem(
      `it is over the limit of ${LARGEST_FILE_MIB} MiB for YAML; convert it to JSON`,
      "limit_exceeded",
    );
  }
  const source = taken.join("");
  const lineCounter = new LineCounter();
  const lineOf = (node: unknown) => lineCounter.linePos(isNode(node) && node.range?.[0] || 0).line;

  for (const document of parseAllDocuments(source, { lineCounter, merge: true, prettyErrors: false })) {
    // A warning is an unknown tag, such as `!www`, whose text would otherwise vanish.
    const [error] = [...document.errors, ...document.warnings];
    if (error) {
      const { line } = lineCounter.linePos(error.pos[0]);
      throw problemAt(line, `invalid YAML: ${invisibleCause(source.split("\n")[line - 1]) ?? error.message}`);
    }
    const root = document.contents;
    const value = valueOf(document, lineOf(root));
    markLines(root, value, lineOf);
    if (isSeq(root) && Array.isArray(value)) value.forEach((item, at) => visit(item, lineOf(root.items[at])));
    else visit(value, lineOf(root));
  }
}

/** The mistakes that cannot be seen in an editor, and that the parser reports only by their effects. */
function invisibleCause(line: string): string | undefined {
  if (/^ *\t/.test(line)) return "the line is indented with a tab; use spaces";
  if (line.includes("\u00a0")) return "the line has a no-break space; use a plain one";
}

function valueOf(document: Document, line: number): Value {
  visitNodes(document, {
    Scalar(_, node) {
      const isReinterpreted = typeof node.value === "number" || node.value instanceof Date;
      if (isReinterpreted && node.source !== undefined) node.value = numberOrSpelling(node.source);
    },
  });
  try {
    // Shared defaults may be used by every record; the library's own bound is 100 uses.
    return document.toJS({ maxAliasCount: 100_000 });
  } catch (error) {
    throw problemAt(line, `invalid YAML in the document that starts here: ${messageOf(error)}`);
  }
}

function markLines(node: unknown, value: Value, lineOf: (node: unknown) => number): void {
  if (isSeq(node) && Array.isArray(value)) {
    node.items.forEach((item, at) => markLines(item, value[at], lineOf));
  }
  if (!isMap(node) || !isObject(value)) return;
  value[LINE] = lineOf(node);
  for (const pair of node.items) markLines(pair.value, value[String(pair.key)], lineOf);
}
