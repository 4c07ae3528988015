import * as v from "valibot";
import type { PeerId } from "../../../actors/address.ts";
import { PeerIdSchema } from "../../../signaling/protocol.ts";
import type { PeerContext } from "../../base/context.ts";
import { addDigests, type Digest, hashText } from "../../base/digest.ts";
import { below } from "../../base/random.ts";
import { ShortText } from "../../transport/card.ts";
import { Count } from "../../transport/wire.ts";
import { compareIncarnations, MemberSchema, nextIncarnation } from "../member.ts";
import type { MemberTable } from "../member-table.ts";
import { CoordinateSchema, ORIGIN } from "./coordinates.ts";

/** Where a member says that it is. */
const PlaceSchema = v.object({
  id: PeerIdSchema,
  /** Only the member raises this: to change its place, or to refute what is said of it. */
  version: MemberSchema.entries.incarnation,
  coordinate: CoordinateSchema,
  nominee: PeerIdSchema,
  zone: ShortText,
  /** Its zone was given to it, and not found. */
  isPinned: v.boolean(),
});
export type Place = Readonly<v.InferOutput<typeof PlaceSchema>>;

/** What a probe carries: the digest and size of the sender's table, and places. At rest there are none. */
export const TidingsSchema = v.tuple([v.number(), Count, v.array(PlaceSchema)]);
export type Tidings = v.InferOutput<typeof TidingsSchema>;

const PLACES_PER_PROBE = 12;
const MOST_FOR_A_NEWCOMER = 200;

/**
 * Every live member's place. Changes spread as rumours on the probes, and two tables that differ are mended piece by piece.
 * They are kept apart from the member table, so that a peer that moves disturbs nothing that records rest on.
 */
export class Places {
  /** Open to the chaos actor. */
  readonly entries = new Map<PeerId, Place>();

  #own: Place;
  #digest: Digest | null = null;
  /** How many more probes each is to go on. */
  readonly #rumours = new Map<PeerId, number>();
  /** Places are never changed in place, so one that passed once needs no second check. */
  readonly #hashes = new WeakMap<Place, Digest>();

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
    return place?.id === peer && this.#hashOf(place) !== null ? place : undefined;
  }

  updateOwn(changes: Partial<Place>): void {
    this.#store(this.#own = { ...this.#own, version: nextIncarnation(this.#own.version), ...changes });
  }

  /** `theirs` is what the peer has just sent, if this is the answer. */
  tidingsFor(peer: PeerId, theirs?: Tidings): Tidings {
    const digest = this.#digest ??= this.#digestAfresh();
    const told = theirs?.[0] === digest ? [] : this.#nextRumours();
    if (theirs && theirs[0] !== digest) told.push(this.#own.id, peer, ...this.#someFor(theirs[1]));
    return [digest, this.entries.size, [...new Set(told)].flatMap((id) => this.get(id) ?? [])];
  }

  hear([, , places]: Tidings): void {
    for (const place of places) {
      const known = this.get(place.id);
      // Of two with one version, all must prefer the same, or a corrupt one might never reach the peer that can refute it.
      const order = !known ? 1 : compareIncarnations(place.version, known.version) ||
        hashOfParsed(place) - this.#hashOf(known)!;
      if (order < 0) this.#spread(place.id);
      if (order <= 0) continue;
      if (place.id === this.#own.id) this.updateOwn({ version: nextIncarnation(place.version) });
      else if (this.members.isLive(place.id)) this.#store(place);
    }
  }

  audit(): void {
    this.#digest = null;
    for (const id of this.entries.keys()) {
      if (!this.members.isLive(id) || !this.get(id)) this.entries.delete(id);
    }
    this.entries.set(this.#own.id, this.#own);
  }

  #store(place: Place): void {
    this.entries.set(place.id, place);
    this.#digest = null;
    this.#spread(place.id);
  }

  #spread(peer: PeerId): void {
    this.#rumours.set(peer, 1 + Math.ceil(Math.log2(this.members.liveCount)));
  }

  #nextRumours(): PeerId[] {
    return [...this.#rumours.entries().take(PLACES_PER_PROBE)].map(([id, left]) => {
      this.#rumours.delete(id);
      if (left > 1) this.#rumours.set(id, left - 1);
      return id;
    });
  }

  /** The more that a table of that size lacks, the more it is sent. */
  #someFor(size: number): PeerId[] {
    const ids = [...this.entries.keys()];
    const first = below(this.context.random, ids.length);
    const count = PLACES_PER_PROBE + Math.min(Math.max(0, ids.length - size), MOST_FOR_A_NEWCOMER);
    return [...ids, ...ids].slice(first, first + count);
  }

  #digestAfresh(): Digest {
    return this.entries.values().reduce((sum, place) => addDigests(sum, this.#hashOf(place) ?? 0), 0);
  }

  /** Null for one that is not valid. */
  #hashOf(place: Place): Digest | null {
    if (!this.#hashes.has(place)) {
      const { success, output } = v.safeParse(PlaceSchema, place);
      if (success) this.#hashes.set(place, hashOfParsed(output));
    }
    return this.#hashes.get(place) ?? null;
  }
}

/** Parsing puts the fields in one order. */
function hashOfParsed(place: Place): Digest {
  return hashText(JSON.stringify(place));
}
