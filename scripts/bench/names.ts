import { keyOf } from "../../actors/labels.ts";
import { hashText } from "../../src/base/digest.ts";
import { pick, sample, seededRandom } from "../../src/base/random.ts";
import { serviceNames } from "../../src/cli/demo/service-names.ts";

/** A name, and the answer that a lookup of it must give. */
export interface Entry {
  readonly name: string;
  readonly endpoint: string;
}

const SYLLABLES = [..."bcdfghklmnprstvz"].flatMap((consonant) =>
  [..."aeiou"].map((vowel) => consonant + vowel)
);

export function entryOf(name: string): Entry {
  const hash = hashText(name);
  return { name, endpoint: `127.1.${hash % 251}.${hash % 241}:${10_000 + hash % 50_021}` };
}

/** The lines of a file, or else IANA's service names. Folded, so that etcd tells the same names apart. */
export async function serviceEntries(file: string | undefined): Promise<Entry[]> {
  const names = file ? linesOf(file) : (await serviceNames()).map(({ name }) => name);
  return [...new Set(names.map(keyOf))].map(entryOf);
}

/** The lines of a file, or else made-up words. If there are more than `most`, they are thinned evenly. */
export function wordEntries(file: string | undefined, most: number): Entry[] {
  return evenly([...new Set(file ? linesOf(file) : madeUpWords(most))], most).map(entryOf);
}

export function evenly<T>(items: readonly T[], most: number): T[] {
  const length = Math.min(items.length, most);
  return Array.from({ length }, (_, i) => items[Math.floor(i * items.length / length)]);
}

/** The same ones in the same order in every run. */
export function shuffled<T>(items: readonly T[], most = items.length): T[] {
  return sample(seededRandom(1), items, most);
}

export function prefixWithAbout(count: number, entries: readonly Entry[]): string {
  const counts = new Map<string, number>();
  for (const { name } of entries) {
    let prefix = "";
    for (const character of name) counts.set(prefix += character, (counts.get(prefix) ?? 0) + 1);
  }
  return [...counts].reduce((a, b) => Math.abs(a[1] - count) <= Math.abs(b[1] - count) ? a : b)[0];
}

function linesOf(file: string): string[] {
  const lines = Deno.readTextFileSync(file).split("\n").map((line) => line.trim()).filter(Boolean);
  if (lines.length < 100) throw new Error(`${file} has ${lines.length} names; give at least 100, one a line`);
  return lines;
}

function madeUpWords(count: number): string[] {
  const random = seededRandom(1);
  const words = new Set<string>();
  while (words.size < count) {
    words.add(Array.from({ length: pick(random, [3, 4, 5, 6]) }, () => pick(random, SYLLABLES)).join(""));
  }
  return [...words].sort();
}

/** New names that lie among the old ones. */
export function variantsOf(entries: readonly Entry[], suffix: string): Entry[] {
  return entries.map(({ name }) => entryOf(`${name}/${suffix}`));
}

export function numbered(prefix: string, length: number): Entry[] {
  return Array.from({ length }, (_, i) => entryOf(`${prefix}${i}`));
}
