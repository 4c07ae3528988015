import * as v from "valibot";
import { type Document, isAlias, isMap, isNode, isSeq, LineCounter, parseAllDocuments, visit } from "yaml";
import { messageOf, quote } from "../../base/errors.ts";
import { atLine, problem, problemAt } from "../../formats/problems.ts";
import { checkFault } from "../../peer/chaos/fault.ts";
import { type Scenario, ScenarioSchema, type Step } from "./scenario.ts";

export const LARGEST_SCENARIO_BYTES = 256 * 1024;

/**
 * Reads YAML or JSON. A mistake is a `bad_input` error that starts with its line.
 *
 * @example
 * const scenario = readScenario("faults: {fault: scramble}\nexpect: {heals-within: 8 periods}", "scramble");
 */
export function readScenario(text: string, defaultName: string): Scenario {
  if (text.length > LARGEST_SCENARIO_BYTES) throw tooLarge();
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

  const lineOf = (path: readonly unknown[]) => lineAt(offsetOf(document, path));
  const result = v.safeParse(ScenarioSchema, spellingsOf(document, lineAt));
  if (!result.success) {
    // A misspelt setting is also a missing one, and the first says more.
    const issue = result.issues.find(({ expected }) => expected === "never") ?? result.issues[0];
    const path = issue.path?.map(({ key }) => key) ?? [];
    const setting = path.findLast((key) => typeof key === "string");
    const subject = setting === undefined ? "a scenario" : quote(setting);
    throw problemAt(
      lineOf(path),
      `${typeof path.at(-1) === "number" ? "each of " : ""}${subject} ${issue.message}`,
    );
  }

  const faults = result.output.faults.map((step, i) => ({ ...step, line: lineOf(["faults", i]) }));
  for (const step of faults) atLine(step.line, () => checkStep(step));
  return { ...result.output, name: result.output.name?.trim() || defaultName, faults };
}

export function tooLarge(): Error {
  return problem(
    `it is over the limit of ${LARGEST_SCENARIO_BYTES / 1024} KiB for a scenario`,
    "limit_exceeded",
  );
}

/** The parser reports these only by their effects. */
function likelyCause(line: string): string | undefined {
  if (/(^|\s)\/[/*]/.test(line)) return "a comment starts with #, in JSON too";
  if (line.includes("\u00a0")) return "the line has a no-break space; use a plain one";
}

/** How long a span is can only be checked once the period is known. */
function checkStep({ fault, prefix, every, times = 1, ...step }: Step): void {
  checkFault({ fault, prefix, for: step.for && 1, delay: step.delay && 1 });
  if (!every !== (times === 1)) throw problem('a repeated fault needs both "every" and "times", from 2 up');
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
function offsetOf(document: Document, path: readonly unknown[]): number {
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
