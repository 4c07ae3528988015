import { printable, toJson } from "../base/wording.ts";
import { EXIT } from "./exit-codes.ts";

export { count, printable, toJson } from "../base/wording.ts";

const encoder = new TextEncoder();

/** Writes to standard output as it is. Once the reader has gone, as `head` does, the program ends quietly. */
export function write(text: string | Uint8Array): void {
  if (!writeAll(Deno.stdout, text)) Deno.exit(EXIT.ok);
}

/** Many small pieces, in few system calls. */
export function writePieces(pieces: Iterable<string>): void {
  let gathered = "";
  for (const piece of pieces) {
    gathered += piece;
    if (gathered.length < 64 * 1024) continue;
    write(gathered);
    gathered = "";
  }
  write(gathered);
}

/** One line of results. The caller passes users' text through `printable`. */
export function print(line: string): void {
  write(`${line}\n`);
}

export function printJson(value: unknown): void {
  print(toJson(value));
}

/** A line of progress or advice on standard error. */
export function note(message: string): void {
  writeAll(Deno.stderr, `${message.split("\n").map(printable).join("\n")}\n`);
}

/** Reports how far a long job is: on one line of a terminal, or every few seconds in a log. */
export class Progress {
  readonly #inPlace = Deno.stderr.isTerminal();
  #lastShownMs = performance.now();

  show(message: string): void {
    if (performance.now() - this.#lastShownMs < (this.#inPlace ? 100 : 2000)) return;
    this.#lastShownMs = performance.now();
    if (this.#inPlace) writeAll(Deno.stderr, `\r\x1b[K${printable(message)}`);
    else note(message);
  }

  [Symbol.dispose](): void {
    if (this.#inPlace) writeAll(Deno.stderr, "\r\x1b[K");
  }
}

/** False if the reader has gone. */
function writeAll(stream: { writeSync(bytes: Uint8Array): number }, text: string | Uint8Array): boolean {
  try {
    let rest = typeof text === "string" ? encoder.encode(text) : text;
    while (rest.length > 0) rest = rest.subarray(stream.writeSync(rest));
    return true;
  } catch (error) {
    if (error instanceof Deno.errors.BrokenPipe) return false;
    throw error;
  }
}
