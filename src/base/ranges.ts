import { compareKeys } from "../../actors/labels.ts";

/** The keys from `from`, inclusive, to `to`, exclusive. A null `to` means no end. */
export interface KeyRange {
  readonly from: string;
  readonly to: string | null;
}

export const EVERYTHING: KeyRange = { from: "", to: null };

/** A bound above the key and its records' positions (`KEY\0ID`), and below every greater key. */
export function justAfter(key: string): string {
  return `${key}\x01`;
}

export function onlyKey(key: string): KeyRange {
  return { from: key, to: justAfter(key) };
}

export function withPrefix(prefix: string): KeyRange {
  const symbols = [...prefix];
  while (symbols.length > 0) {
    const next = symbols.pop()!.codePointAt(0)! + 1;
    if (next <= 0x10ffff) {
      return { from: prefix, to: symbols.join("") + String.fromCodePoint(next === 0xd800 ? 0xe000 : next) };
    }
  }
  return { from: prefix, to: null };
}

export function isBefore(key: string, end: string | null): boolean {
  return end === null || compareKeys(key, end) < 0;
}

export function contains({ from, to }: KeyRange, key: string): boolean {
  return compareKeys(from, key) <= 0 && isBefore(key, to);
}

export function anyContains(ranges: readonly KeyRange[], key: string): boolean {
  return ranges.some((range) => contains(range, key));
}

export function isEmpty({ from, to }: KeyRange): boolean {
  return !isBefore(from, to);
}

/** No key can lie there: it is all between one key and the next, as a newcomer's first range is. */
export function isBarren({ from, to }: KeyRange): boolean {
  return from.includes("\x01") && to !== null && to.startsWith(justAfter(from.split("\x01")[0]));
}

export function earlierEnd(a: string | null, b: string | null): string | null {
  return a !== null && isBefore(a, b) ? a : b;
}

export function overlap(a: KeyRange, b: KeyRange): KeyRange {
  return { from: compareKeys(a.from, b.from) < 0 ? b.from : a.from, to: earlierEnd(a.to, b.to) };
}

export function intersect(ranges: readonly KeyRange[], others: readonly KeyRange[]): KeyRange[] {
  const shared: KeyRange[] = [];
  for (const range of ranges) {
    for (const other of others) {
      const both = overlap(range, other);
      if (!isEmpty(both)) shared.push(both);
    }
  }
  return shared;
}

export function subtract(ranges: readonly KeyRange[], holes: readonly KeyRange[]): readonly KeyRange[] {
  for (const hole of holes) {
    if (isEmpty(hole)) continue;
    const before = { from: "", to: hole.from };
    ranges = intersect(ranges, hole.to === null ? [before] : [before, { from: hole.to, to: null }]);
  }
  return ranges;
}

/** The smallest range that covers them all. There must be at least one. */
export function hull(ranges: readonly KeyRange[]): KeyRange {
  return ranges.reduce((a, b) => ({
    from: compareKeys(a.from, b.from) < 0 ? a.from : b.from,
    to: earlierEnd(a.to, b.to) === a.to ? b.to : a.to,
  }));
}

/** The first index at which `reached` holds, given that it goes on holding from there. */
export function firstIndex(length: number, reached: (index: number) => boolean): number {
  let low = 0;
  let high = length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (reached(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}
