/**
 * Bytes to text, whichever way the file was saved. No library reads every file that this does. Those that follow the
 * Encoding Standard go by a byte-order mark alone. chardet and jschardet go by the statistics of languages, and so
 * misread short files, or one late accent. None says on which line a file is damaged.
 */
import { bytesToHex, concatBytes } from "@noble/hashes/utils.js";
import { problem, problemAt } from "./problems.ts";
import { countLineBreaks, prepend, take } from "./text.ts";

const SAMPLE_BYTES = 64 * 1024;
const SAVE_AS_UTF8 = "save it as UTF-8";

/** How some files that are not text begin, and what to do about them. */
const SIGNATURES: readonly (readonly [hex: string, advice: string])[] = [
  ["504b0304", "it is a spreadsheet or a zip archive; save the sheet as CSV"],
  ["d0cf11e0", "it is an Office document; save the sheet as CSV"],
  ["1f8b", 'it is compressed; try "gunzip -c FILE | coppice import -"'],
  ["fffe0000", `it is in UTF-32; ${SAVE_AS_UTF8}`],
  ["0000feff", `it is in UTF-32; ${SAVE_AS_UTF8}`],
];

/** The text, with `\n` for every kind of line end and no byte-order marks. */
export async function* decode(bytes: AsyncGenerator<Uint8Array>): AsyncGenerator<string> {
  let line = 1;
  let held = "";
  for await (const { text, undecodable } of decodeChunks(bytes)) {
    // A trailing CR waits for the next chunk, which may start with its LF.
    const joined = held + text;
    held = joined.endsWith("\r") ? "\r" : "";
    // Files that were joined end to end have a mark at the start of each part.
    const clean = joined.slice(0, joined.length - held.length).replace(/\r\n?/g, "\n").replaceAll(
      "\n\ufeff",
      "\n",
    );
    if (clean.includes("\0")) {
      const nulLine = line + countLineBreaks(clean.slice(0, clean.indexOf("\0")));
      throw problemAt(nulLine, "there is a NUL character, so this is not a text file");
    }
    line += countLineBreaks(clean);
    if (undecodable) {
      throw problemAt(line + held.length, `the file is damaged here, or mixes encodings; ${SAVE_AS_UTF8}`);
    }
    yield clean;
  }
}

/** Ends at the first bytes that do not fit the encoding, with the text that precedes them. */
async function* decodeChunks(bytes: AsyncGenerator<Uint8Array>) {
  let sample = await takeSample(bytes);
  let encoding = encodingFromStart(sample);
  // ASCII reads the same either way, so the choice waits for the first sample that has anything else.
  while (encoding === null && sample.length > 0) {
    if (sample.some((byte) => byte > 0x7f)) {
      sample = concatBytes(sample, await takeSample(bytes));
      encoding = isMostlyUtf8(sample) ? "utf-8" : "windows-1252";
    } else {
      yield { text: new TextDecoder().decode(sample), undecodable: false };
      sample = await takeSample(bytes);
    }
  }
  // The strict decoder says whether the bytes are wrong; the lenient one shows where.
  const strict = new TextDecoder(encoding ?? "utf-8", { fatal: true });
  const lenient = new TextDecoder(strict.encoding);
  const decodeChunk = (chunk?: Uint8Array) => {
    const text = lenient.decode(chunk, { stream: chunk !== undefined });
    try {
      strict.decode(chunk, { stream: chunk !== undefined });
      return { text, undecodable: false };
    } catch {
      return { text: text.split("\ufffd", 1)[0], undecodable: true };
    }
  };
  for await (const chunk of prepend(sample, bytes)) yield decodeChunk(chunk);
  yield decodeChunk();
}

async function takeSample(bytes: AsyncIterator<Uint8Array>): Promise<Uint8Array> {
  const { taken } = await take(bytes, SAMPLE_BYTES);
  return new Uint8Array(await new Blob(taken as BlobPart[]).arrayBuffer());
}

function encodingFromStart(sample: Uint8Array): string | null {
  const start = bytesToHex(sample.subarray(0, 4));
  const signature = SIGNATURES.find(([hex]) => start.startsWith(hex));
  if (signature) throw problem(signature[1]);
  if (start.startsWith("efbbbf")) return "utf-8";
  // Without a mark, UTF-16 shows by the zero half of each ASCII character.
  if (/^(fffe|..00..00)/.test(start)) return "utf-16le";
  if (/^(feff|00..00..)/.test(start)) return "utf-16be";
  return null;
}

/** Windows-1252 text seldom forms a UTF-8 sequence by chance, so a few good ones mean damaged UTF-8. */
function isMostlyUtf8(sample: Uint8Array): boolean {
  const text = new TextDecoder().decode(sample);
  const broken = text.split("\ufffd").length - 1 -
    (new TextDecoder("latin1").decode(sample).split("ï¿½").length - 1);
  const beyondAscii = text.replace(/\p{ASCII}+/gu, "").length;
  return (beyondAscii - broken) * 10 >= broken;
}
