/** The values that a variable or a message can take. Exhaustive starts and random corruption both come from these. */
import { mustBe } from "../../base/errors.ts";
import type { Random } from "../../base/ports.ts";
import { below, pick } from "../../base/random.ts";
import { isPlain, keyOf } from "./values.ts";

export interface Domain<T> {
  /** It may be too large to be exact, or Infinity. */
  readonly size: number;
  values(): Iterable<T>;
  draw(random: Random): T;
  has(value: unknown): boolean;
}

/** An array stands for the domain of its items. */
export type Values<T> = readonly T[] | Domain<T>;

export type ValuesOfEach<T> = { readonly [Name in keyof T]: Values<T[Name]> };

export function domainOf<T>(values: Values<T>, what = "a domain"): Domain<T> {
  if (typeof (values as Domain<T> | undefined)?.draw === "function") return values as Domain<T>;
  if (!Array.isArray(values) || !values.every(isPlain)) {
    throw mustBe(what, "an array of values that JSON can hold, or a domain such as range(3)", keyOf(values));
  }
  const byKey = new Map(values.map((value: T) => [keyOf(value), value]));
  const items = [...byKey.values()];
  return {
    size: items.length,
    values: () => items,
    draw: (random) => pick(random, items),
    has: (value) => byKey.has(keyOf(value)),
  };
}

/** The integers from 0 to `end - 1`, or from `start` to `end - 1`. */
export function range(end: number): Domain<number>;
export function range(start: number, end: number): Domain<number>;
export function range(...ends: number[]): Domain<number> {
  const [start, end] = ends.length === 1 ? [0, ends[0]] : ends;
  for (const bound of [start, end]) {
    if (!Number.isSafeInteger(bound)) throw mustBe("the end of a range", "a whole number", bound);
  }
  const size = Math.max(0, end - start);
  return {
    size,
    *values() {
      for (let value = start; value < end; value++) yield value;
    },
    draw: (random) => start + below(random, size),
    has: (value) => Number.isInteger(value) && (value as number) >= start && (value as number) < end,
  };
}

/** The values of all these, which must have none in common. A draw takes each as often as any other, whatever its size. */
export function oneOf<const T extends readonly unknown[]>(...choices: ValuesOfEach<T>): Domain<T[number]> {
  const domains = choices.map((values) => domainOf(values)).filter(({ size }) => size > 0);
  return {
    size: domains.reduce((sum, { size }) => sum + size, 0),
    *values() {
      for (const domain of domains) yield* domain.values();
    },
    draw: (random) => pick(random, domains).draw(random),
    has: (value) => domains.some((domain) => domain.has(value)),
  };
}

/** Objects with exactly these fields. */
export function fields<T extends object>(each: ValuesOfEach<T>): Domain<T> {
  const names = Object.keys(each);
  const domains = names.map((name) => domainOf(each[name as keyof T], `the values of "${name}"`));
  const named = (values: readonly unknown[]): T =>
    Object.fromEntries(names.map((name, i) => [name, values[i]])) as T;
  return {
    size: domains.reduce((product, { size }) => product * size, 1),
    *values() {
      for (const values of product(domains.map((domain) => [...domain.values()]))) yield named(values);
    },
    draw: (random) => named(domains.map((domain) => domain.draw(random))),
    has: (value) =>
      typeof value === "object" && value !== null && Object.keys(value).length === names.length &&
      names.every((name, i) => domains[i].has((value as Record<string, unknown>)[name])),
  };
}

/** Objects with one value for each key, such as a bit for each neighbour. */
export function mapOf<T>(keys: readonly (number | string)[], values: Values<T>): Domain<Record<string, T>> {
  const domain = domainOf(values);
  return fields(Object.fromEntries(keys.map((key) => [key, domain])));
}

/** Arrays of exactly this length. */
export function listOf<T>(length: number, values: Values<T>): Domain<readonly T[]> {
  const domain = domainOf(values);
  return {
    size: domain.size ** length,
    *values() {
      for (const list of product(Array(length).fill([...domain.values()]))) yield [...list] as T[];
    },
    draw: (random) => Array.from({ length }, () => domain.draw(random)),
    has: (value) => Array.isArray(value) && value.length === length && value.every(domain.has),
  };
}

const MOST_MEMBERS_DRAWN = 4;

/** Sets of these numbers, as ascending arrays. Those that are drawn are small, however many there are to choose from. */
export function setOf(numbers: Values<number>): Domain<readonly number[]> {
  const domain = domainOf(numbers);
  const ascending = (members: Iterable<number>): number[] => [...new Set(members)].sort((a, b) => a - b);
  return {
    size: 2 ** domain.size,
    *values() {
      const choices = ascending(domain.values()).map((member) => [[], [member]]);
      for (const chosen of product(choices)) yield chosen.flat();
    },
    draw(random) {
      const length = below(random, Math.min(domain.size, MOST_MEMBERS_DRAWN) + 1);
      return ascending(Array.from({ length }, () => domain.draw(random)));
    },
    has: (value) =>
      Array.isArray(value) && value.every((member, i) => domain.has(member) && !(value[i - 1] >= member)),
  };
}

/** Every way to take one from each list. It gives the same array each time. */
export function* product<T>(lists: readonly (readonly T[])[]): Generator<readonly T[]> {
  if (lists.some(({ length }) => length === 0)) return;
  const digits = lists.map(() => 0);
  const taken = lists.map(([first]) => first);
  for (let place = 0; place >= 0;) {
    yield taken;
    for (place = lists.length - 1; place >= 0; place--) {
      digits[place] = (digits[place] + 1) % lists[place].length;
      taken[place] = lists[place][digits[place]];
      if (digits[place] > 0) break;
    }
  }
}
