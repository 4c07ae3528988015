import * as v from "valibot";
import type { PeerId } from "../../../actors/address.ts";
import { sample } from "../../base/random.ts";
import { anyContains, justAfter, type KeyRange, subtract } from "../../base/ranges.ts";
import { procedure } from "../../transport/calls.ts";
import { cutsOf } from "./cuts.ts";
import { BUSY, isCalm, type Load, LoadSchema, minus, Position, Rate } from "./load.ts";
import { bestMove, compareGains, type Giver, type Move, type Taker } from "./moves.ts";
import { loadAt, type Station } from "./station.ts";

/** How many peers a newcomer tries. */
const CHOICES = 4;
/** How many distant peers a busy one asks for help. Under a hot spot, many of them are taken. */
const STRANGERS = 8;

/** Null from a peer that has not measured its present range yet. */
const LOAD = procedure("load", v.null(), v.nullable(LoadSchema));
/** The peer's part in a move: a new position, perhaps, and more requests or fewer. False if it is not free to. */
const ENLIST = procedure("enlist", v.object({ position: v.nullable(Position), rate: Rate }), v.boolean());
/** Where a newcomer would best split the asked peer's range, and the rates that each would then have. */
const PROPOSE = procedure(
  "propose",
  LoadSchema,
  v.nullable(
    v.object({ position: Position, served: v.number(), eased: v.number(), given: Rate, kept: Rate }),
  ),
);

/** A peer that might take some requests. */
interface Helper extends Taker {
  readonly id: PeerId;
  readonly heirId?: PeerId;
}

/**
 * Moves boundaries to where the most requests are served: MLT and KC of "Efficiency of Tree-structured Peer-to-peer
 * Service Discovery Systems". Only a busy peer or a newcomer starts anything.
 */
export class RequestBalancer {
  #ranges: readonly KeyRange[] = [];

  constructor(private readonly station: Station) {
    station.serve(LOAD, () => this.#isSteady() ? loadAt(station) : null);
    station.serve(ENLIST, ({ position, rate }) => this.#takePart(position, rate));
    station.serve(PROPOSE, (load) => {
      const giver = isCalm(loadAt(station)) ? null : this.#asGiver();
      const cuts = giver?.cuts.filter(({ position }) => position !== station.ring.positionOf(station.id)) ??
        [];
      const move = giver && bestMove({ ...giver, cuts }, { load, end: "low" });
      if (!move) return null;
      const { served, eased, share } = move;
      return {
        position: move.position,
        served,
        eased,
        given: share.rate,
        kept: minus(giver.load, share).rate,
      };
    });
  }

  get isBusy(): boolean {
    const { demand, throughput } = this.station.hosting;
    return demand.lastingRate > BUSY * throughput && this.#isSteady();
  }

  /** Ends the window of counting if it is due. Requests that wait for a handover come again, and are not believed. */
  measure(): void {
    const { hosting, periodMs } = this.station;
    if (hosting.isSettled()) hosting.demand.roll(periodMs);
    else hosting.demand.reopen();
  }

  noteRingChange(): void {
    const { id, ring, hosting } = this.station;
    const [before, now] = [this.#ranges, this.#ranges = ring.rangesOf(id)];
    const lost = subtract(before, now);
    // Losing a stretch that nobody asked about, as to a newcomer's first position, leaves the measure true.
    const wasAsked = (key: string): boolean => anyContains(lost, ring.placement.pointOf(key));
    const lostRequests = lost.length > 0 && (hosting.demand.window?.keys.some(wasAsked) ?? true);
    if (lostRequests || subtract(now, before).length > 0) hosting.demand.restart();
  }

  /** KC: tries some peers' ranges, and splits the one where that serves the most. False if all were calm. */
  async choosePosition(): Promise<boolean> {
    const station = this.station;
    const peers = this.#someOthers(CHOICES);
    const replies = await Promise.all(peers.map((peer) => station.call(peer, PROPOSE, loadAt(station))));
    const proposals = replies.flatMap((reply, i) => reply ? { ...reply, peer: peers[i] } : []);
    for (const { peer, position, given, kept } of proposals.sort((a, b) => compareGains(b, a))) {
      if (!await station.call(peer, ENLIST, { position: null, rate: kept })) continue;
      if (station.ring.homeOfPoint(position) !== peer || station.ring.positionOf(station.id) === null) {
        continue;
      }
      this.#commit(position, given);
      return true;
    }
    return false;
  }

  /** MLT, with either neighbour. A hot spot would take long to spread that way, so some distant peers are asked too. */
  async shed(distant = STRANGERS): Promise<void> {
    const station = this.station;
    const { id, ring } = station;
    const [[previous], [next]] = [ring.neighboursOf(id, -1), ring.neighboursOf(id, 1)];
    if (!next) return;
    const helpers = await Promise.all([
      this.#neighbour(previous, "low"),
      this.#neighbour(next, "high"),
      ...this.#someOthers(distant).filter((peer) => peer !== previous).map((peer) => this.#stranger(peer)),
    ]);
    const giver = helpers.some(Boolean) && this.#asGiver();
    if (!giver) return;
    const plans = helpers.flatMap((helper) => {
      const move = helper && bestMove(giver, helper);
      return move ? { helper, move } : [];
    });
    const [best] = plans.sort((a, b) => compareGains(b.move, a.move));
    if (best) await this.#carryOut(best.move, best.helper, giver.load);
  }

  async #neighbour(id: PeerId, end: Taker["end"]): Promise<Helper | null> {
    const load = await this.station.call(id, LOAD, null);
    return load && { id, load, end };
  }

  async #stranger(id: PeerId): Promise<Helper | null> {
    const station = this.station;
    const [heirId] = station.ring.neighboursOf(id, 1);
    if (!heirId) return null;
    const [load, heir] = await Promise.all([id, heirId].map((peer) => station.call(peer, LOAD, null)));
    return load && heir && { id, load, end: "low", heirId, heir };
  }

  async #carryOut(
    { position, share }: Move,
    { id, load, end, heirId, heir }: Helper,
    mine: Load,
  ): Promise<void> {
    const station = this.station;
    const enlist = (peer: PeerId, position: string | null, rate: number) =>
      station.call(peer, ENLIST, { position, rate });
    // From here on this peer takes part in no other move.
    station.hosting.demand.restart();
    if (heirId && !await enlist(heirId, null, heir!.rate + load.rate)) return;
    if (!await enlist(id, end === "low" ? position : null, share.rate + (heir ? 0 : load.rate))) return;
    const retreats = end === "high" && station.ring.homeOfPoint(position) === station.id;
    this.#commit(retreats ? position : this.#wayOutOf(position), minus(mine, share).rate);
  }

  /** If another peer takes this one's very position: a position just after it, which is home to nothing. */
  #wayOutOf(taken: string): string | null {
    const { id, ring } = this.station;
    return taken === ring.positionOf(id) ? justAfter(taken) + id : null;
  }

  #takePart(position: string | null, rate: number): boolean {
    const isFree = this.#isSteady();
    if (isFree) this.#commit(position, rate);
    return isFree;
  }

  #commit(position: string | null, expectedRate: number): void {
    this.station.hosting.demand.restart(expectedRate);
    if (position !== null) this.station.moveTo(position, "requests");
  }

  #asGiver(): Giver | null {
    const station = this.station;
    const cuts = this.#isSteady() ? cutsOf(station) : [];
    return cuts.length === 0
      ? null
      : { load: loadAt(station), cuts, requests: station.hosting.demand.window!.requests };
  }

  #someOthers(count: number): PeerId[] {
    const { id, ring, random } = this.station;
    return sample(random, ring.entries.filter((entry) => entry.id !== id), count).map((entry) => entry.id);
  }

  /** A peer takes part in one move at a time, and sees its outcome before the next. */
  #isSteady(): boolean {
    const { id, ring, hosting } = this.station;
    return hosting.demand.window !== null && ring.positionOf(id) !== null && hosting.isSettled();
  }
}
