import { JsonParser, NeedsMoreText } from "./json-parser.ts";
import { problemAt } from "./problems.ts";
import { take, type Text } from "./text.ts";
import type { Value } from "./value.ts";

/** A value that is not an item of the outermost list is held whole, at many times its size. */
const LARGEST_VALUE_MIB = 64;

/** Visits each value of a JSON or JSON Lines file, and the items of an outermost list one at a time. */
export async function readJson(text: Text, visit: (value: Value, line: number) => void): Promise<void> {
  const chunks = text[Symbol.asyncIterator]();
  let pending = "";
  let line = 1;
  let inList = false;

  /** Changes nothing unless it gets to its end, so it can be tried again with more text. */
  const step = (parser: JsonParser) => {
    if (parser.accept(inList ? "]" : "[")) return void (inList = !inList);
    const startLine = parser.line;
    const value = parser.value();
    if (inList) parser.endItem("]");
    else parser.accept(",");
    visit(value, startLine);
  };

  while (pending.length <= LARGEST_VALUE_MIB * 1024 * 1024) {
    // Doubling keeps the work on a value that spans many chunks linear.
    const { taken, ended } = await take(chunks, pending.length + 1);
    pending += taken.join("");
    const parser = new JsonParser(pending, line, ended);
    let consumed = 0;
    try {
      while (parser.peek() !== "") {
        step(parser);
        consumed = parser.offset;
        line = parser.line;
      }
      if (inList) throw parser.unexpected("]");
      return;
    } catch (error) {
      if (!(error instanceof NeedsMoreText)) throw error;
      pending = pending.slice(consumed);
    }
  }
  throw problemAt(
    line,
    `one JSON value is over the limit of ${LARGEST_VALUE_MIB} MiB; write the records as a plain list`,
    "limit_exceeded",
  );
}

/** The single value in a piece of text, such as a cell. */
export function parseJson(text: string, line: number): Value {
  const parser = new JsonParser(text, line, true);
  const value = parser.value();
  if (parser.peek() !== "") throw parser.unexpected("nothing more");
  return value;
}
