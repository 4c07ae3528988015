import { isLive } from "../../src/overlay/member.ts";
import { CoppiceError, type PeerView } from "../../src/platform/entries/browser.ts";
import { peerNames } from "../browser-words.ts";
import { Cell } from "./cell.ts";
import { Losses } from "./losses.ts";
import type { AnyPeer } from "./peer.ts";
import { Poll } from "./poll.ts";
import { preference } from "./preference.ts";

/** As many as the style sheet has. */
export const PEER_COLOURS = 8;

/** The live members and the lost ones that are still missed, each with a colour that it keeps. */
export class Roster {
  readonly peers = new Cell<readonly PeerView[]>([]);
  readonly colouring = new Cell<"peer" | "zone">("peer");
  readonly losses = new Losses(preference("successions") ?? "");
  readonly poll: Poll;
  /** The colour of each. */
  readonly #zones = new Map<string | null, number>();
  readonly #known = new Map<string, { view?: PeerView; colour?: number }>();

  constructor(peer: AnyPeer) {
    this.#ownColourOf(peer.id);
    this.poll = new Poll(async () => {
      const all = await peer.peers({ all: true }).catch(noneInReach);
      for (const view of all) {
        this.#entry(view.id).view = view;
        peerNames.set(view.id, view.name);
      }
      const { successions } = this.losses;
      this.losses.review(all, performance.now());
      if (this.losses.successions !== successions) preference("successions", this.losses.successions);
      const areAnyLost = peer.status.get().unreachable > 0;
      this.#colourZones(all.filter(isLive).map(({ zone }) => zone));
      this.peers.set(
        all.filter((view) => isLive(view) || (areAnyLost && this.losses.isMissed(view.id))),
      );
      return Math.max(1_000, 50 * this.peers.get().length);
    });
  }

  readonly colourOf = (id: string): number =>
    this.colouring.get() === "zone"
      ? this.#zones.get(this.#entry(id).view?.zone ?? null) ?? 0
      : this.#ownColourOf(id);

  #colourZones(zones: readonly (string | null)[]): void {
    for (const zone of this.#zones.keys()) if (!zones.includes(zone)) this.#zones.delete(zone);
    for (const zone of zones) {
      if (!this.#zones.has(zone)) this.#zones.set(zone, leastUsed([...this.#zones.values()]));
    }
  }

  #ownColourOf(id: string): number {
    const entry = this.#entry(id);
    if (entry.colour !== undefined) return entry.colour;
    const live = [...this.#known.values()].filter(({ view }) => !view || isLive(view));
    return entry.colour = leastUsed(live.flatMap(({ colour }) => colour ?? []));
  }

  nameOf(id: string): string {
    return this.#known.get(id)?.view?.name ?? id.slice(0, 8);
  }

  #entry(id: string) {
    if (!this.#known.has(id)) this.#known.set(id, {});
    return this.#known.get(id)!;
  }
}

function leastUsed(inUse: readonly number[]): number {
  const uses = Array<number>(PEER_COLOURS).fill(0);
  for (const colour of inUse) uses[colour]++;
  return uses.indexOf(Math.min(...uses));
}

/** A guest may have no gateway to ask, and a token may lack the right. */
function noneInReach(error: unknown): PeerView[] {
  if (error instanceof CoppiceError) return [];
  throw error;
}
