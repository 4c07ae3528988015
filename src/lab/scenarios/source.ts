/** A scenario's text as plain data, with the line of each setting. */
import { type Document, isAlias, isMap, isNode, isSeq, LineCounter, parseAllDocuments, visit } from "yaml";
import { messageOf, quote } from "../../base/errors.ts";
import { problem, problemAt } from "../../formats/problems.ts";

export type Path = readonly unknown[];

export interface Source {
  /** Not yet checked. Every scalar is the text that was typed. */
  readonly settings: unknown;
  lineOf(path: Path): number;
}

const LARGEST_SCENARIO_BYTES = 256 * 1024;

export function readSource(text: string): Source {
  if (text.length > LARGEST_SCENARIO_BYTES) {
    throw problem(
      `it is over the limit of ${LARGEST_SCENARIO_BYTES / 1024} KiB for a scenario`,
      "limit_exceeded",
    );
  }
  const lineCounter = new LineCounter();
  const lineAt = (offset: number) => lineCounter.linePos(offset).line;
  const [document, second] = parseAllDocuments(text, { lineCounter, merge: true, prettyErrors: false })
    .filter(({ errors, contents }) => errors.length > 0 || contents?.toJSON() !== null);
  if (!document) throw problem('it is empty; the least that a scenario says is "faults: {fault: scramble}"');

  const [error] = [...document.errors, ...document.warnings];
  if (error) {
    const line = lineAt(error.pos[0]);
    throw problemAt(
      line,
      `invalid YAML or JSON: ${likelyCause(text.split("\n")[line - 1]) ?? error.message}`,
    );
  }
  if (second) {
    throw problemAt(lineAt(second.range[0]), "a second scenario starts here; give each its own file");
  }

  return { settings: spellingsOf(document, lineAt), lineOf: (path) => lineAt(offsetOf(document, path)) };
}

/** The parser reports these only by their effects. */
function likelyCause(line: string): string | undefined {
  if (/(^|\s)\/[/*]/.test(line)) return "a comment starts with #, in JSON too";
  if (line.includes("\u00a0")) return "the line has a no-break space; use a plain one";
}

/** So that `prefix: 007` is not read as 7. */
function spellingsOf(document: Document, lineAt: (offset: number) => number): unknown {
  visit(document, {
    Scalar(_, node) {
      if (["number", "boolean"].includes(typeof node.value)) node.value = node.source;
    },
    Alias(_, node) {
      if (node.resolve(document)) return;
      throw problemAt(lineAt(node.range![0]), `there is no anchor ${quote(node.source)}; put text in quotes`);
    },
  });
  try {
    return document.toJS();
  } catch (error) {
    throw problem(`invalid YAML: ${messageOf(error)}`);
  }
}

/** Where the setting is written or, if it is missing, the nearest one that should hold it. */
function offsetOf(document: Document, path: Path): number {
  let node: unknown = document.contents;
  let place = node;
  for (const key of path) {
    if (isAlias(node)) node = node.resolve(document);
    if (typeof key === "number") {
      if (isSeq(node)) place = node = node.items[key];
      continue;
    }
    const pair = isMap(node) ? node.items.find((pair) => String(pair.key) === key) : undefined;
    if (!pair) break;
    [place, node] = [pair.key, pair.value];
  }
  return isNode(place) ? place.range?.[0] ?? 0 : 0;
}
