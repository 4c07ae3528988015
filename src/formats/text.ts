/** Helpers for text that arrives in pieces. */
import { problemAt } from "./problems.ts";

export type Text = AsyncIterable<string>;

/** Far longer than any record, so it stops only a file that is not made of lines. */
export const LONGEST_LINE = 1024 * 1024;

/** Takes chunks until they add up to `size` or run out, and leaves the rest in the iterator. */
export async function take<Chunk extends { length: number }>(
  chunks: AsyncIterator<Chunk>,
  size: number,
): Promise<{ taken: Chunk[]; ended: boolean }> {
  const taken: Chunk[] = [];
  for (let total = 0; total < size; total += taken.at(-1)!.length) {
    const next = await chunks.next();
    if (next.done) return { taken, ended: true };
    taken.push(next.value);
  }
  return { taken, ended: false };
}

export async function* prepend<Chunk>(first: Chunk, rest: AsyncIterable<Chunk>): AsyncGenerator<Chunk> {
  yield first;
  yield* rest;
}

export function countLineBreaks(text: string): number {
  let breaks = 0;
  for (let at = text.indexOf("\n"); at !== -1; at = text.indexOf("\n", at + 1)) breaks++;
  return breaks;
}

/** Text that was pasted with its Markdown code fence, with the fence's lines left blank. */
export async function* unfenced(text: Text): AsyncGenerator<string> {
  const fence = /^```\w*[ \t]*$/gm;
  let isFenced: boolean | undefined;
  let unfinished = "";
  for await (const chunk of text) {
    if (chunk.trim() !== "") isFenced ??= chunk.trimStart().startsWith("```");
    const joined = unfinished + chunk;
    // Only the start of a fence has to wait for the rest of its line.
    unfinished = isFenced && /\n`{1,3}\w*$/.exec(joined)?.[0] || "";
    yield isFenced ? joined.slice(0, joined.length - unfinished.length).replace(fence, "") : joined;
  }
  yield unfinished.replace(fence, "");
}

/** For a trimmed line. `//` counts only before a space, since a name may be a path. */
export function isBlankOrComment(line: string): boolean {
  return /^($|#|\/\/(\s|$))/.test(line);
}

/** Visits every line, trimmed, that is neither blank nor a comment. */
export async function forEachLine(text: Text, visit: (content: string, line: number) => void): Promise<void> {
  for await (const { lines, firstLine } of splitLines(text)) {
    lines.forEach((raw, at) => {
      const content = raw.trim();
      if (!isBlankOrComment(content)) visit(content, firstLine + at);
    });
  }
}

/** The lines that each chunk completes. */
export async function* splitLines(
  text: Text,
  firstLine = 1,
): AsyncGenerator<{ lines: string[]; firstLine: number }> {
  let unfinished = "";
  for await (const chunk of text) {
    const lines = (unfinished + chunk).split("\n");
    unfinished = lines.pop()!;
    if (lines.length > 0) yield { lines, firstLine };
    firstLine += lines.length;
    if (unfinished.length > LONGEST_LINE) throw problemAt(firstLine, "the line is too long to be a record");
  }
  yield { lines: [unfinished], firstLine };
}
