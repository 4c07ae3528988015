import * as v from "valibot";
import type { PeerId } from "../../../actors/address.ts";
import type { PeerContext } from "../../base/context.ts";
import type { Links } from "../../transport/links.ts";
import type { MemberTable } from "../member-table.ts";
import { CoordinateSchema, distance, NOISE_MS, ORIGIN, relaxed, strain } from "./coordinates.ts";
import { Places } from "./places.ts";
import { RoundTrips } from "./round-trips.ts";
import { Zoning } from "./zoning.ts";

/** Where a peer is, as seen from another. Either is null while it is not known. */
export interface Whereabouts {
  /** In ms. */
  rtt: number | null;
  zone: string | null;
}

/** Beyond the failure detector's, and only while some time is in doubt. */
const PINGS_PER_PERIOD = 6;
const STEPS_PER_PERIOD = 16;
/** A coordinate with a greater error than this tells nothing. */
const USABLE_ERROR = 0.5;
/**
 * The others are told of a move that eases the strain by this share of the usual time. After such a move, smaller ones
 * count too for a while. Then the map stands still, and so do the zones.
 */
const NOTABLE_GAIN = 0.06;
const SETTLING_PERIODS = 50;

/** How far away each member is, and in which zone. It is advice: no record's safety depends on it. */
export class Geography {
  /** All five are open to the chaos actor. */
  readonly roundTrips = new RoundTrips();
  readonly places: Places;
  readonly zoning: Zoning;
  /** Where the springs have pushed it. Its place follows in strides. */
  coordinate = ORIGIN;
  periodsSettled = 0;

  #pingsLeft = PINGS_PER_PERIOD;

  constructor(
    private readonly context: PeerContext,
    private readonly members: MemberTable,
    private readonly links: Links,
    private readonly ping: (peer: PeerId) => void,
    pin?: string,
  ) {
    this.places = new Places(context, members, pin);
    this.zoning = new Zoning(members, this.places);
  }

  get zone(): string {
    return this.places.own.zone;
  }

  of(peer: PeerId, from = this.context.id): Whereabouts {
    const ms = this.#rttBetween(from, peer);
    return { rtt: ms && Math.round(10 * ms) / 10, zone: this.places.get(peer)?.zone ?? null };
  }

  noteRoundTrip(peer: PeerId, ms: number): void {
    this.roundTrips.add(peer, ms);
    this.#measureIfInDoubt(peer);
  }

  /** Once a period. */
  review(period: number): void {
    const { members, links, roundTrips: { samples } } = this;
    const hasTurn = period % members.chorePeriods === 0;
    if (hasTurn) this.places.audit();
    // Without a link nothing would correct them.
    for (const peer of samples.keys()) if (!links.to(peer) || !members.isLive(peer)) samples.delete(peer);
    this.#pingsLeft = PINGS_PER_PERIOD;
    for (const peer of links.peers()) this.#measureIfInDoubt(peer);
    this.#move();
    if (hasTurn) this.zoning.runRound((peer) => this.#rttBetween(this.context.id, peer));
  }

  /** A released peer has no place, and does not say which ping it answers. */
  #measureIfInDoubt(peer: PeerId): void {
    const isThere = this.places.get(peer) && this.members.get(peer)?.state === "alive";
    if (isThere && this.roundTrips.isInDoubt(peer) && this.#pingsLeft-- > 0) this.ping(peer);
  }

  /** Measured where it can be, and otherwise estimated. */
  #rttBetween(from: PeerId, to: PeerId): number | null {
    if (from === to) return 0;
    const { id } = this.context;
    const measured = from === id ? this.roundTrips.to(to) : to === id ? this.roundTrips.to(from) : undefined;
    if (measured !== undefined) return measured;
    const [a, b] = [from, to].map((peer) => this.places.get(peer)?.coordinate ?? ORIGIN);
    return Math.max(a.error, b.error) <= USABLE_ERROR ? distance(a, b) : null;
  }

  #move(): void {
    const { places, roundTrips, context: { random } } = this;
    const springs = [...roundTrips.samples.keys()].flatMap((peer) => {
      const [to, ms] = [places.get(peer)?.coordinate, roundTrips.to(peer)];
      return to && ms !== undefined ? { to, ms } : [];
    });
    if (springs.length === 0) return;
    for (let step = 0; step < STEPS_PER_PERIOD; step++) {
      this.coordinate = relaxed(this.coordinate, springs, random);
    }
    if (!v.is(CoordinateSchema, this.coordinate)) this.coordinate = ORIGIN;

    const [told, { coordinate }] = [places.own.coordinate, this];
    const usualMs = springs.reduce((sum, { ms }) => sum + ms, 4 * NOISE_MS * springs.length) / springs.length;
    const gain = (strain(told, springs) - strain(coordinate, springs)) / usualMs;
    const periods = gain > NOTABLE_GAIN
      ? 0
      : Math.min(Math.abs(this.periodsSettled + 1) || 0, SETTLING_PERIODS);
    this.periodsSettled = periods;
    const isNewlyUsable = told.error > USABLE_ERROR && coordinate.error <= USABLE_ERROR;
    if (isNewlyUsable || gain > NOTABLE_GAIN * Math.max(periods / SETTLING_PERIODS, 0.3) ** 2) {
      places.updateOwn({ coordinate });
    }
  }
}
