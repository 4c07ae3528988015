import type { PeerId } from "../../actors/address.ts";
import { compareKeys } from "../../actors/labels.ts";
import {
  anyContains,
  EVERYTHING,
  firstIndex,
  intersect,
  isBefore,
  isEmpty,
  justAfter,
  type KeyRange,
} from "../base/ranges.ts";
import { Topic } from "../base/topic.ts";
import type { Placement } from "./placement.ts";

export interface RingEntry {
  readonly id: PeerId;
  readonly position: string;
}

/** A stretch of the ring, and the peer that is home to it. */
export interface Arc {
  readonly peer: PeerId;
  readonly range: KeyRange;
}

/** A rank seldom falls by more than this between two looks at it. */
const DRIFT = 16;

/** The live peers in the order of their positions. A peer is home to the points after its predecessor's, up to its own. */
export class Ring {
  /** A peer has just taken this rank, or is about to give it up. The ranks after it shift `by` so much. */
  readonly shifted = new Topic<[id: PeerId, rank: number, by: 1 | -1]>();

  readonly #entries: RingEntry[] = [];
  readonly #byId = new Map<PeerId, RingEntry & { lastRank: number }>();

  constructor(readonly placement: Placement) {}

  get entries(): readonly RingEntry[] {
    return this.#entries;
  }

  positionOf(id: PeerId): string | null {
    return this.#byId.get(id)?.position ?? null;
  }

  /** A null position takes the peer off the ring. Returns whether anything changed. */
  place(id: PeerId, position: string | null): boolean {
    if (this.positionOf(id) === position) return false;
    const index = this.rankOf(id);
    if (index >= 0) {
      this.shifted.emit(id, index, -1);
      this.#entries.splice(index, 1);
    }
    this.#byId.delete(id);
    if (position === null) return true;
    const rank = this.rankAt({ id, position });
    const entry = { id, position, lastRank: rank };
    this.#entries.splice(rank, 0, entry);
    this.#byId.set(id, entry);
    this.shifted.emit(id, rank, 1);
    return true;
  }

  /** Null while nobody is on the ring. */
  homeOf(label: string): PeerId | null {
    return this.homeOfPoint(this.placement.pointOf(label));
  }

  homeOfPoint(point: string): PeerId | null {
    return (this.#entries[this.#firstAtOrAfter(point)] ?? this.#entries[0])?.id ?? null;
  }

  /** Whether the key's point is in one of these ranges of the ring. */
  isIn(ranges: readonly KeyRange[], key: string): boolean {
    return anyContains(ranges, this.placement.pointOf(key));
  }

  /** Two ranges for the peer whose stretch wraps round; none for one that ties with its predecessor. */
  rangesOf(id: PeerId): KeyRange[] {
    const index = this.rankOf(id);
    if (index < 0) return [];
    if (this.#entries.length === 1) return [EVERYTHING];
    const ranges = index === 0
      ? [this.#rangeAt(0), this.#rangeAt(this.#entries.length)]
      : [this.#rangeAt(index)];
    return ranges.filter((range) => !isEmpty(range));
  }

  /** The pieces into which the peers' stretches cut `span`, in order. */
  *arcsOver(span: KeyRange): Generator<Arc> {
    const entries = this.#entries;
    if (entries.length === 0) return;
    const first = firstIndex(
      entries.length,
      (i) => compareKeys(justAfter(entries[i].position), span.from) > 0,
    );
    for (let index = first; index <= entries.length; index++) {
      const stretch = this.#rangeAt(index);
      if (!isBefore(stretch.from, span.to)) return;
      for (const range of intersect([stretch], [span])) {
        yield { peer: entries[index % entries.length].id, range };
      }
    }
  }

  /** The next `count` other peers round the ring, or the previous ones if it is negative. */
  neighboursOf(id: PeerId, count: number): PeerId[] {
    const index = this.rankOf(id);
    const { length } = this.#entries;
    if (index < 0) return [];
    return Array.from(
      { length: Math.min(Math.abs(count), length - 1) },
      (_, step) => this.#entries[(index + Math.sign(count) * (step + 1) + length) % length].id,
    );
  }

  /** Its place among the positions, or -1. */
  rankOf(id: PeerId): number {
    const entry = this.#byId.get(id);
    if (!entry) return -1;
    // Comparing references is quicker than a binary search by position, even among thousands.
    const rank = this.#entries.indexOf(entry, Math.max(0, entry.lastRank - DRIFT));
    return entry.lastRank = rank < 0 ? this.#entries.indexOf(entry) : rank;
  }

  /** The place that such a position has, or would take. */
  rankAt({ id, position }: RingEntry): number {
    return firstIndex(this.#entries.length, (i) => {
      const other = this.#entries[i];
      return (compareKeys(other.position, position) || compareKeys(other.id, id)) >= 0;
    });
  }

  /** One past the last position is the stretch that wraps round to the first. */
  #rangeAt(index: number): KeyRange {
    const entries = this.#entries;
    return {
      from: index === 0 ? "" : justAfter(entries[index - 1].position),
      to: index === entries.length ? null : justAfter(entries[index].position),
    };
  }

  #firstAtOrAfter(point: string): number {
    return firstIndex(this.#entries.length, (i) => compareKeys(this.#entries[i].position, point) >= 0);
  }
}
