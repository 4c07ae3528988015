import type { PeerId } from "../../../actors/address.ts";
import { hashText } from "../../base/digest.ts";

export const BUCKETS = 1024;

/** A version vector folded into a byte for each bucket of members. It shows which places another table is behind on. */
export class VersionSums {
  readonly bytes = new Uint8Array(BUCKETS);
  readonly #buckets: PeerId[][] = [];

  /** A place that is missing counts as version -1. */
  raise(id: PeerId, by: number): void {
    const bucket = hashText(id) % BUCKETS;
    const ids = this.#buckets[bucket] ??= [id];
    if (!ids.includes(id)) ids.push(id);
    this.bytes[bucket] += by;
  }

  /** About `most` members whose places may be newer here, from bucket `first` on. Null if all the sums are equal. */
  aheadOf(theirs: Uint8Array, first: number, most: number): PeerId[] | null {
    let ids: PeerId[] | null = null;
    for (let i = 0; i < BUCKETS && (ids?.length ?? 0) < most; i++) {
      const bucket = (first + i) % BUCKETS;
      const lead = (this.bytes[bucket] - theirs[bucket]) & 0xff;
      if (lead === 0) continue;
      ids ??= [];
      if (lead <= 0x80) ids.push(...this.#buckets[bucket] ?? []);
    }
    return ids;
  }
}
