/** Consul reads its configuration as HCL 1, and this library is that parser, compiled to JavaScript. */
import hcl from "js-hcl-parser";
import { messageOf, quote } from "../base/errors.ts";
import { problem, problemAt } from "./problems.ts";
import { take, type Text } from "./text.ts";
import { isObject, LINE, type Value } from "./value.ts";

/** It reads about 100 KiB a second. */
const LARGEST_FILE_KIB = 256;
const DEEPEST = 100;
const TEXT_OR_COMMENT = /"(?:[^"\\\n]|\\.)*"?|(?:#|\/\/).*/g;
const NAMING = /\b(?:name|id)"?\s*=\s*("(?:[^"\\\n]|\\.)*")/gi;

export async function readHcl(text: Text, visit: (value: Value, line: number) => void): Promise<void> {
  const { taken, ended } = await take(text[Symbol.asyncIterator](), LARGEST_FILE_KIB * 1024 + 1);
  const source = taken.join("");
  if (!ended || source.length > LARGEST_FILE_KIB * 1024) {
    throw problem(`it is over the limit of ${LARGEST_FILE_KIB} KiB for HCL; split it`, "limit_exceeded");
  }
  visit(asJson(parse(source), linesByName(source)), 1);
}

function parse(source: string): Value {
  // Once its stack has overflowed, the library fails on the next file too.
  if (depthOf(source) > DEEPEST) throw problem(`invalid HCL: it is nested over ${DEEPEST} deep`);
  let result: string;
  try {
    result = hcl.parse(source);
  } catch (error) {
    throw problem(`invalid HCL: ${quote(messageOf(error))}`);
  }
  // The library passes this over, and it is the mark of a file that was cut short.
  if (/^[^#/\n]*=$/.test(source.trimEnd().split("\n").at(-1)!)) {
    throw problem("invalid HCL: it ends after an =");
  }
  // The library returns its errors as it does its JSON.
  if (result.startsWith("{")) return JSON.parse(result);
  const [, line, cause] = /^[^:]*: (?:At (\d+):\d+: )?([^]*)/.exec(result)!;
  const message = `invalid HCL: ${cause.replace(/\p{Cc}/gu, " ").slice(0, 200)}`;
  throw line ? problemAt(Number(line), message) : problem(message);
}

function depthOf(source: string): number {
  let [depth, deepest] = [0, 0];
  for (const [bracket] of source.replace(TEXT_OR_COMMENT, "").matchAll(/[[\]{}]/g)) {
    depth = Math.max(0, depth + ("[{".includes(bracket) ? 1 : -1));
    deepest = Math.max(deepest, depth);
  }
  return deepest;
}

/** Every block comes as a list, since it could be repeated. */
function asJson(value: Value, lines: Map<string, number[]>): Value {
  if (Array.isArray(value)) {
    const items = value.map((item) => asJson(item, lines));
    return items.length === 1 && isObject(items[0]) ? items[0] : items;
  }
  if (!isObject(value)) return value;
  const line = lines.get(JSON.stringify(value.id ?? value.name))?.shift();
  const fields = Object.entries(value).map(([field, inner]) => [field, asJson(inner, lines)]);
  return { ...Object.fromEntries(fields), [LINE]: line };
}

/** The library keeps no positions, so an error about a block points at the line that names it. */
function linesByName(source: string): Map<string, number[]> {
  const namings = source.split("\n").flatMap((text, at) =>
    [...text.matchAll(NAMING)].map(([, name]) => ({ name, line: at + 1 }))
  );
  const byName = Map.groupBy(namings, ({ name }) => name);
  return new Map([...byName].map(([name, places]) => [name, places.map(({ line }) => line)]));
}
