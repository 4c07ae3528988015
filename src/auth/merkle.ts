/** Merkle trees with RFC 6962's prefixes. Each pair is hashed in sorted order, so a path needs no sides. */
import { sha256 } from "@noble/hashes/sha2.js";
import { concatBytes, utf8ToBytes } from "@noble/hashes/utils.js";

export const HASH_BYTES = 32;
const INNER = Uint8Array.of(1);

export function hashLeaf(text: string): Uint8Array {
  return sha256(utf8ToBytes(`\0${text}`));
}

/** A path is the hashes beside the way from a leaf up to the root, one after another. */
export function merkleTree(leaves: readonly Uint8Array[]): { root: Uint8Array; paths: Uint8Array[] } {
  const levels = [leaves];
  for (let level = leaves; level.length > 1; levels.push(level)) {
    level = level.flatMap((hash, i, all) =>
      i % 2 === 1 ? [] : [all[i + 1] ? hashPair(hash, all[i + 1]) : hash]
    );
  }
  const pathOf = (leaf: number): Uint8Array =>
    concatBytes(...levels.map((level, height) => level[(leaf >> height) ^ 1]).filter(Boolean));
  return { root: levels.at(-1)![0], paths: leaves.map((_, leaf) => pathOf(leaf)) };
}

export function rootAbove(leaf: Uint8Array, path: Uint8Array): Uint8Array {
  let hash = leaf;
  for (let at = 0; at < path.length; at += HASH_BYTES) {
    hash = hashPair(hash, path.subarray(at, at + HASH_BYTES));
  }
  return hash;
}

function hashPair(a: Uint8Array, b: Uint8Array): Uint8Array {
  const differs = a.findIndex((byte, i) => byte !== b[i]);
  return sha256(differs < 0 || a[differs] < b[differs] ? concatBytes(INNER, a, b) : concatBytes(INNER, b, a));
}
