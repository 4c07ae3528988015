/** Inputs that are nearly right, since those get furthest. */
import type { Random } from "../../src/base/ports.ts";
import { below, pick } from "../../src/base/random.ts";

const NUMBERS = [0, -0, 1, -1, 0.5, 255, 65_536, 2 ** 31, 2 ** 32, 2 ** 53, -(2 ** 53), 1e308, Infinity, NaN];
const WORDS = ["__proto__", "constructor", "toString", "length", "then", "", " ", "\0", "\x02os\x03", "*"];
const SYMBOLS = [...'ab/.~=!<>*-+e09 "\\%\n\0\x1b\x7fİßé\u0301\uffff😀\u{10ffff}', "\ud800"];
/** The tokens of msgpack that give a length or name an extension, and msgpackr's own extensions. */
const LOADED_BYTES = [0, 0x62, 0x65, 0x69, 0x70, 0x72, 0x73, 0x74, 0x78, 0x7f, 0x80, 0x91, 0xc1, 0xc6, 0xc7]
  .concat(0xc9, 0xcf, 0xd4, 0xd6, 0xdb, 0xdd, 0xdf, 0xff);

export function someText(random: Random): string {
  if (random() < 0.3) return pick(random, WORDS);
  const text = Array.from({ length: below(random, 10) }, () => pick(random, SYMBOLS)).join("");
  return random() < 0.05 ? text.repeat(below(random, 5000)) : text;
}

export function someBytes(random: Random, most = 40): Uint8Array {
  return Uint8Array.from(
    { length: below(random, most) },
    () => random() < 0.5 ? pick(random, LOADED_BYTES) : below(random, 256),
  );
}

export function someValue(random: Random, depth = 2): unknown {
  const some = <T>(make: () => T): T[] => Array.from({ length: below(random, 4) }, make);
  const makers: (() => unknown)[] = [
    () => pick(random, [null, undefined, true, false, 2n ** 60n, new Date(below(random, 2 ** 45))]),
    () => pick(random, NUMBERS),
    () => someText(random),
    () => someBytes(random),
    () => some(() => someValue(random, depth - 1)),
    () => Object.fromEntries(some(() => [someText(random), someValue(random, depth - 1)])),
  ];
  return pick(random, depth > 0 ? makers : makers.slice(0, 4))();
}

/** A copy with one part replaced, left out or repeated. */
export function mutateValue(random: Random, value: unknown): unknown {
  if (value instanceof Uint8Array && random() < 0.8) return mutateBytes(random, value);
  if (typeof value === "string" && random() < 0.7) return mutateText(random, value);
  if (typeof value === "number" && random() < 0.8) return pick(random, [...NUMBERS, value + 1, value - 1]);
  if (typeof value === "boolean" && random() < 0.8) return !value;
  if (typeof value !== "object" || value === null || value instanceof Uint8Array || random() < 0.05) {
    return someValue(random);
  }
  const entries = Object.entries(value);
  const at = below(random, entries.length);
  const chance = random();
  if (entries.length === 0 || chance < 0.05) entries.push([someText(random), someValue(random)]);
  else if (chance < 0.1) entries.splice(at, 1);
  else if (chance < 0.15) entries.push(...Array(pick(random, [1, 100])).fill(entries[at]));
  else entries[at] = [entries[at][0], mutateValue(random, entries[at][1])];
  return Array.isArray(value) ? entries.map(([, item]) => item) : Object.fromEntries(entries);
}

export function mutateText(random: Random, text: string): string {
  const start = below(random, text.length + 1);
  const end = random() < 0.2 ? text.length : start + below(random, 3);
  return text.slice(0, random() < 0.1 ? 0 : start) + (random() < 0.7 ? someText(random) : "") +
    text.slice(end);
}

export function mutateBytes(random: Random, bytes: Uint8Array): Uint8Array {
  const start = below(random, bytes.length + 1);
  const piece = someBytes(random, 7);
  const repeats = random() < 0.03 ? below(random, 20_000) : 1;
  const rest = bytes.subarray(pick(random, [start, start + piece.length, start + 1, bytes.length]));
  const mutated = new Uint8Array(start + repeats * piece.length + rest.length);
  mutated.set(bytes.subarray(0, start));
  for (let i = 0; i < repeats; i++) mutated.set(piece, start + i * piece.length);
  mutated.set(rest, mutated.length - rest.length);
  return mutated;
}
