import type { PeerId } from "../../actors/address.ts";
import type { PeerContext } from "../base/context.ts";
import { below } from "../base/random.ts";
import { PERIODS } from "../base/timings.ts";
import type { Transport } from "../transport/transport.ts";
import { type MemberTable, MOST_LINKS } from "./member-table.ts";
import type { RingEntry } from "./ring.ts";

/** On each side. These hold its copies, or it theirs. */
const RING_NEIGHBOURS = 2;
const PARTNERS = 6;
/** A peer that is sent this many packets a period is worth a link of its own. */
const BUSY_PACKETS = 32;

/** A linked member, and how many places further round the ring it is. */
interface Shortcut extends RingEntry {
  ahead: number;
}

/**
 * Which links a peer keeps in a large overlay: to its neighbours on the ring, one into each stretch at a doubling
 * distance on either side, and to its busiest partners. Any link into a stretch will do, whoever dialed it, so links
 * outlast the joins and departures that shift every distance a little.
 */
export class Mesh {
  /** Partners that had no room for the link. */
  readonly #crowded = new Set<PeerId>();
  #shortcuts: Shortcut[] | null = null;
  #partners: readonly PeerId[] = [];

  constructor(
    private readonly context: PeerContext,
    private readonly members: MemberTable,
    private readonly transport: Transport,
  ) {
    const { links, router } = transport;
    router.hopToward = (peer) => members.isLarge ? this.#hopToward(peer) : peer;
    links.changed.on(() => this.#shortcuts = null);
    links.opened.on(({ guest }) => guest || this.#shed());
    links.retired.on((peer) => {
      if (!this.#partners.includes(peer)) return;
      this.#crowded.add(peer);
      context.clock.after(PERIODS.avoidCrowdedFor * context.periodMs, () => this.#crowded.delete(peer));
    });
    members.ring.shifted.on((id, rank, by) => {
      if (id === context.id || links.to(id)) this.#shortcuts = null;
      if (!this.#shortcuts) return;
      const steps = this.stepsTo(rank);
      for (const shortcut of this.#shortcuts) if (shortcut.ahead >= steps) shortcut.ahead += by;
    });
    members.ringChanged.on((isNear) => isNear && members.isLarge && this.#dial(this.#ringNeighbours()));
  }

  /** Dials the links that it lacks, and sheds those that it can spare. */
  review(): void {
    const { members, transport: { router } } = this;
    const busy = [...router.takeTraffic()].filter(([peer, packets]) =>
      packets >= BUSY_PACKETS && members.isLive(peer) && !this.#crowded.has(peer)
    );
    this.#partners = busy.sort((a, b) => b[1] - a[1]).slice(0, PARTNERS).map(([peer]) => peer);
    this.#shortcuts = null;
    if (!members.isLarge) return;
    this.#dial([...this.#ringNeighbours(), ...this.#missingShortcuts(), ...this.#partners]);
    this.#shed();
  }

  /** The linked members on the ring, in ring order from this peer on. Off the ring, it counts from the first position. */
  get shortcuts(): readonly Shortcut[] {
    const { ring } = this.members;
    return this.#shortcuts ??= this.transport.links.peers().flatMap((id) => {
      const rank = ring.rankOf(id);
      return rank < 0 ? [] : { id, position: ring.entries[rank].position, ahead: this.stepsTo(rank) };
    }).sort((a, b) => a.ahead - b.ahead);
  }

  /** The linked peers that are not on the ring. */
  get offRing(): PeerId[] {
    const linked = this.transport.links.peers();
    const { ring } = this.members;
    return linked.length === this.shortcuts.length ? [] : linked.filter((id) => ring.positionOf(id) === null);
  }

  /** How many places on from this peer the one of that rank is. */
  stepsTo(rank: number): number {
    const { ring } = this.members;
    return (rank - Math.max(0, ring.rankOf(this.context.id)) + ring.entries.length) % ring.entries.length;
  }

  /** Each hop about halves the distance. With no link that comes nearer, the peer itself has to be dialed. */
  #hopToward(peer: PeerId): PeerId {
    const { ring } = this.members;
    const rank = ring.rankOf(peer);
    if (rank < 0) return peer;
    const target = this.stepsTo(rank);
    const distanceFrom = (ahead: number): number =>
      Math.min(Math.abs(target - ahead), ring.entries.length - Math.abs(target - ahead));
    const own = this.members.self.position === null ? Infinity : distanceFrom(0);
    for (let { shortcuts } = this;;) {
      let hop: PeerId | undefined, distance = own;
      for (const { id, ahead } of shortcuts) {
        if (distanceFrom(ahead) >= distance) continue;
        hop = id;
        distance = distanceFrom(ahead);
      }
      if (!hop || this.members.get(hop)?.state === "alive") return hop ?? peer;
      shortcuts = shortcuts.filter(({ id }) => id !== hop);
    }
  }

  #ringNeighbours(): PeerId[] {
    return [RING_NEIGHBOURS, -RING_NEIGHBOURS].flatMap((side) =>
      this.members.ring.neighboursOf(this.context.id, side)
    );
  }

  /** Stretch k holds the positions from 2^(k-1) to 2^k - 1 ahead, and stretch -k those as far behind. */
  #stretchOf(ahead: number): number {
    const behind = this.members.ring.entries.length - ahead;
    return ahead <= behind ? 32 - Math.clz32(ahead) : Math.clz32(behind) - 32;
  }

  #missingShortcuts(): PeerId[] {
    const { ring } = this.members;
    const { entries } = ring;
    const rank = ring.rankOf(this.context.id);
    const covered = new Set(this.shortcuts.map(({ ahead }) => this.#stretchOf(ahead)));
    const missing: PeerId[] = [];
    for (let near = 2 * RING_NEIGHBOURS; rank >= 0 && 3 * near < entries.length; near *= 2) {
      const distance = near + below(this.context.random, Math.min(near, entries.length / 2 - near));
      for (const ahead of [distance, entries.length - distance]) {
        if (!covered.has(this.#stretchOf(ahead))) missing.push(entries[(rank + ahead) % entries.length].id);
      }
    }
    return missing;
  }

  #dial(peers: readonly PeerId[]): void {
    for (const peer of peers) {
      const card = this.members.valid(peer);
      if (card) this.transport.links.dial(card);
    }
  }

  /** Guests' links do not count. They have a limit of their own. */
  #shed(): void {
    const { clock, periodMs } = this.context;
    const { links } = this.transport;
    const linked = links.peers().filter((peer) => !links.to(peer)!.remote.guest);
    if (linked.length <= MOST_LINKS) return;

    const stretches = new Map(this.shortcuts.map(({ id, ahead }) => [this.#stretchOf(ahead), id]));
    const needed = new Set([...this.#ringNeighbours(), ...stretches.values()]);
    const worthOf = (peer: PeerId): number =>
      needed.has(peer)
        ? 3
        : this.#partners.includes(peer)
        ? 2
        : Number(clock.now() - links.to(peer)!.openedAt < PERIODS.linkIsNewFor * periodMs);
    for (const peer of linked.sort((a, b) => worthOf(a) - worthOf(b)).slice(0, -MOST_LINKS)) {
      links.retire(peer);
    }
  }
}
