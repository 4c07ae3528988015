import * as v from "valibot";
import type { PeerId } from "../../../actors/address.ts";
import { Bytes, PeerIdSchema } from "../../../signaling/protocol.ts";
import { checkedHash } from "../../base/checked-hash.ts";
import type { PeerContext } from "../../base/context.ts";
import { addDigests, type Digest, subtractDigests } from "../../base/digest.ts";
import { interned } from "../../base/interned.ts";
import { below } from "../../base/random.ts";
import { ShortText } from "../../transport/card.ts";
import { Count } from "../../transport/wire.ts";
import { compareIncarnations, Incarnation, nextIncarnation } from "../member.ts";
import type { MemberTable } from "../member-table.ts";
import { CoordinateSchema, ORIGIN } from "./coordinates.ts";
import { BUCKETS, VersionSums } from "./version-sums.ts";

/** Where a member says that it is. */
const PlaceSchema = v.object({
  id: PeerIdSchema,
  /** Only the member raises this: to change its place, or to refute what is said of it. */
  version: Incarnation,
  coordinate: CoordinateSchema,
  nominee: PeerIdSchema,
  zone: ShortText,
  /** Its zone was given to it, and not found. */
  isPinned: v.boolean(),
});
export type Place = Readonly<v.InferOutput<typeof PlaceSchema>>;

/** What a probe carries: the digest and size of the sender's table and, unless it is at rest, places and its version sums. */
export const TidingsSchema = v.tuple([
  v.number(),
  Count,
  v.array(interned(PlaceSchema)),
  v.nullish(Bytes),
]);
export type Tidings = v.InferOutput<typeof TidingsSchema>;

const PLACES_PER_PROBE = 12;
const MOST_FOR_A_NEWCOMER = 200;

/**
 * Every live member's place. Changes spread as rumours on the probes, and two tables that differ are mended piece by piece.
 * In a large overlay nearly every rumour would be stale, so there a peer asks for the places that it is behind on.
 * They are kept apart from the member table, so that a peer that moves disturbs nothing that records rest on.
 */
export class Places {
  /** Open to the chaos actor. */
  readonly entries = new Map<PeerId, Place>();

  #own: Place;
  /** Both are kept up as places change, and counted afresh by each audit. */
  #digest: Digest = 0;
  #sums = new VersionSums();
  /** The last table that it heard of was unlike its own. */
  #differs = true;
  /** How many more probes each is to go on. */
  readonly #rumours = new Map<PeerId, number>();

  constructor(private readonly context: PeerContext, private readonly members: MemberTable, pin?: string) {
    const { id, name } = members.self;
    this.#own = { id, version: 0, coordinate: ORIGIN, nominee: id, zone: pin ?? name, isPinned: !!pin };
    this.#store(this.#own);
  }

  get own(): Place {
    return this.#own;
  }

  /** Only one that is fit to be used and sent. */
  get(peer: PeerId): Place | undefined {
    const place = this.entries.get(peer);
    return place?.id === peer && hashOf(place) !== null ? place : undefined;
  }

  updateOwn(changes: Partial<Place>): void {
    this.#store(this.#own = { ...this.#own, version: nextIncarnation(this.#own.version), ...changes });
  }

  /** `theirs` is what the peer has just sent, if this is the answer. */
  tidingsFor(peer: PeerId, theirs?: Tidings): Tidings {
    const digest = this.#digest;
    const told = theirs?.[0] === digest ? [] : this.#nextRumours();
    if (theirs && theirs[0] !== digest) told.push(this.#own.id, peer, ...this.#someFor(theirs));
    const places = [...new Set(told)].flatMap((id) => this.get(id) ?? []);
    const asks = !theirs && this.#differs && this.members.isLarge;
    return [digest, this.entries.size, places, asks ? this.#sums.bytes : null];
  }

  hear([digest, , places]: Tidings): void {
    for (const place of places) {
      const known = this.get(place.id);
      // Of two with one version, all must prefer the same, or a corrupt one might never reach the peer that can refute it.
      const order = !known ? 1 : compareIncarnations(place.version, known.version) ||
        hashOf(place)! - hashOf(known)!;
      if (order < 0) this.#spread(place.id);
      if (order <= 0) continue;
      if (place.id === this.#own.id) this.updateOwn({ version: nextIncarnation(place.version) });
      else if (this.members.isLive(place.id)) this.#store(place);
    }
    this.#differs = digest !== this.#digest;
  }

  audit(): void {
    for (const id of this.entries.keys()) {
      if (!this.members.isLive(id) || !this.get(id)) this.entries.delete(id);
    }
    this.entries.set(this.#own.id, this.#own);
    this.#digest = 0;
    this.#sums = new VersionSums();
    for (const place of this.entries.values()) this.#count(place);
  }

  #store(place: Place): void {
    this.#count(place, this.get(place.id));
    this.entries.set(place.id, place);
    if (place === this.#own || !this.members.isLarge) this.#spread(place.id);
  }

  #count(place: Place, before?: Place): void {
    this.#digest = addDigests(
      before ? subtractDigests(this.#digest, hashOf(before)!) : this.#digest,
      hashOf(place)!,
    );
    this.#sums.raise(place.id, place.version - (before?.version ?? -1));
  }

  #spread(peer: PeerId): void {
    const { isLarge, liveCount } = this.members;
    this.#rumours.set(peer, isLarge ? 1 : 1 + Math.ceil(Math.log2(liveCount)));
  }

  #nextRumours(): PeerId[] {
    return [...this.#rumours.entries().take(PLACES_PER_PROBE)].map(([id, left]) => {
      this.#rumours.delete(id);
      if (left > 1) this.#rumours.set(id, left - 1);
      return id;
    });
  }

  /** The more that a table of that size lacks, the more it is sent. */
  #someFor([, size, , sums]: Tidings): PeerId[] {
    const { entries, context: { random } } = this;
    const count = PLACES_PER_PROBE + Math.min(Math.max(0, entries.size - size), MOST_FOR_A_NEWCOMER);
    const ahead = sums && this.#sums.aheadOf(sums, below(random, BUCKETS), count);
    if (ahead) return ahead;
    // Corruption can leave the versions as they were.
    const ids = [...entries.keys()];
    const first = below(random, ids.length);
    return [...ids, ...ids].slice(first, first + count);
  }
}

/** Null for one that is not valid. */
function hashOf(place: Place): Digest | null {
  return checkedHash(PlaceSchema, fingerprintOf, place);
}

/** Writing fractions out as text would take most of the time. */
function fingerprintOf(
  { id, version, coordinate: { vector, height, error }, nominee, zone, isPinned }: Place,
): string {
  return [id, version, [...vector, height, error].map((part) => part * 1e4 | 0), nominee, isPinned, zone]
    .join();
}
