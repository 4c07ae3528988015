import { initialTransition, transition } from "xstate";
import type { PeerId } from "../../../actors/address.ts";
import { type Candidate, headsIn, type Step, zone, type ZoneState } from "../../../actors/zone.ts";
import type { Member } from "../member.ts";
import type { MemberTable } from "../member-table.ts";
import type { Places } from "./places.ts";
import { differ, ZONE_RADIUS_MS } from "./round-trips.ts";

const STEP_MS = 10;
/** Those that stay longest make the best heads. */
const RANKS: Readonly<Record<string, number>> = { deno: 1, edge: 2 };

/** Runs this peer's zone machine, with round-trip times as its weights, and names the zone that comes of it. */
export class Zoning {
  /** Coarse, and held until the time has clearly changed, so that jitter changes no zone. Both are open to chaos. */
  weights = new Map<PeerId, number>();
  state: ZoneState = initialTransition(zone)[0];

  constructor(private readonly members: MemberTable, private readonly places: Places) {}

  runRound(rttTo: (peer: PeerId) => number | null): void {
    const { members, places } = this;
    const others = members.liveOthers().filter(({ id }) => places.get(id));
    this.weights = new Map(others.map(({ id }) => [id, this.#weightOf(id, rttTo(id))]));
    const step: Step = {
      type: "STEP",
      parameters: { k: ZONE_RADIUS_MS },
      self: this.#asNeighbour(members.self),
      neighbours: others.map((member) => this.#asNeighbour(member)),
    };
    [this.state] = transition(zone, this.state, step);

    const { nominee, head } = this.state.context as Record<"nominee" | "head", PeerId>;
    const name = places.own.isPinned ? places.own.zone : this.#nameAfter(head, headsIn(step));
    if (nominee === places.own.nominee && name === places.own.zone) return;
    places.updateOwn({ nominee, zone: name });
  }

  #weightOf(peer: PeerId, ms: number | null): number {
    const held = this.weights.get(peer) ?? NaN;
    return ms === null ? Infinity : differ(held, ms) ? STEP_MS * Math.round(ms / STEP_MS) : held;
  }

  #asNeighbour({ id, kind }: Member): Step["neighbours"][number] {
    const { isPinned, nominee } = this.places.get(id) ?? this.places.own;
    return { id, rank: (isPinned ? 0 : RANKS[kind] ?? 3) + id, weight: this.weights.get(id) ?? 0, nominee };
  }

  /** Peers' names need not be unique, but two zones must not pass for one. */
  #nameAfter(head: PeerId, heads: readonly Candidate[]): string {
    const place = this.places.get(head);
    if (place?.isPinned) return place.zone;
    const nameOf = (peer: PeerId): string => this.members.valid(peer)?.name ?? peer;
    const isShared = heads.some(({ id }) => id !== head && nameOf(id as PeerId) === nameOf(head));
    return isShared ? `${nameOf(head).slice(0, 64).toWellFormed()}-${head.slice(0, 4)}` : nameOf(head);
  }
}
