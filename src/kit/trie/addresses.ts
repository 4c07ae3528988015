/**
 * Addresses as integers. The rules compare ids only for equality and, between twins, for order. So an address is its
 * family, which is a label on a peer, and a serial that gives its place there.
 */
import type { Address } from "../../../actors/address.ts";

/** The first is home to the empty label. */
export const PEERS = ["p", "q"] as const;
export const MOST_LABELS = 8;

/** Canonical serials are this far apart, which leaves room for new ones between them. */
const STRIDE = 4;
const SERIALS = 32;
const MOST_IN_FAMILY = SERIALS / STRIDE - 1;
/** Gives every id four digits, so that ids sort as their codes do. */
const ID_OFFSET = 1000;
const IDS = /(?<="[pq]\.)\d{4}/g;

/** A run has outgrown what the checker can represent or follow. */
export class OutOfBounds extends Error {}

export const familyOf = (code: number): number => code >> 5;
export const labelIndexOf = (code: number): number => code >> 6;
export const peerIndexOf = (code: number): number => familyOf(code) & 1;
export const familyAt = (labelIndex: number, peer: number): number => 2 * labelIndex + peer;
export const codeAt = (family: number, rank: number): number => family * SERIALS + STRIDE * (rank + 1) - 1;
export const codeOf = ({ id }: Pick<Address, "id">): number => Number(id.slice(2)) - ID_OFFSET;

export function addressAt(code: number, labels: readonly string[]): Address {
  return { id: `${PEERS[peerIndexOf(code)]}.${ID_OFFSET + code}`, label: labels[labelIndexOf(code)] };
}

export function codesIn(json: string): number[] {
  return [...new Set(json.match(IDS))].map((digits) => Number(digits) - ID_OFFSET);
}

export function renamedIn(json: string, rename: (code: number) => number): string {
  return json.replace(IDS, (digits) => String(ID_OFFSET + rename(Number(digits) - ID_OFFSET)));
}

/** A set of addresses: for each family, a bit for each serial. */
export class AddressSet {
  readonly #serials = new Int32Array(MOST_LABELS * PEERS.length);

  clear(): void {
    for (let family = 0; family < this.#serials.length; family++) this.#serials[family] = 0;
  }

  addAll(codes: readonly number[]): void {
    for (let i = 0; i < codes.length; i++) this.#serials[codes[i] >> 5] |= 1 << codes[i];
  }

  get isCanonical(): boolean {
    for (let family = 0; family < this.#serials.length; family++) {
      const serials = this.#serials[family];
      if (serials !== 0 && serials !== (0x08888888 & (-1 >>> Math.clz32(serials)))) return false;
    }
    return true;
  }

  /** What a member is called once its family is numbered from the start, in the same order. */
  readonly canonical = (code: number): number => {
    let rank = 0;
    for (let lower = this.#serials[familyOf(code)] & ~(-1 << code); lower; lower &= lower - 1) rank++;
    if (rank >= MOST_IN_FAMILY) throw new OutOfBounds();
    return codeAt(familyOf(code), rank);
  };

  /** A new address for each place that one could take in the family's order. */
  gapsIn(family: number): number[] {
    const gaps: number[] = [];
    for (let serial = 0, last = -1; serial < SERIALS; serial++) {
      if (serial < SERIALS - 1 && !(this.#serials[family] & (1 << serial))) continue;
      if (serial - last < 2) throw new OutOfBounds();
      gaps.push(family * SERIALS + last + Math.min(STRIDE / 2, (serial - last) >> 1));
      last = serial;
    }
    return gaps;
  }
}
