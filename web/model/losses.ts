import { parseUrl } from "../../src/base/origins.ts";
import { isLive } from "../../src/overlay/member.ts";
import { LATELY_MS } from "../../src/overlay/member-table.ts";
import type { PeerView } from "../../src/platform/entries/browser.ts";

const SUCCESSIONS_KEPT = 32;

interface Loss {
  readonly at: number;
  /** When it was last seen alive. Undefined if it was lost before this tab looked. */
  readonly liveAt: number | undefined;
}

/** Which lost members are still missed. A server without a data folder comes back under another id, and is not. */
export class Losses {
  #missed = new Set<string>();
  #replaced = 0;
  readonly #seenAlive = new Map<string, { readonly first: number; last: number }>();
  readonly #losses = new Map<string, Loss>();
  /** The lost member that each newcomer stands for. */
  readonly #predecessors: Map<string, string>;

  /** Only a page that saw both can tell who replaced whom, so it takes an earlier one's `successions`. */
  constructor(successions = "") {
    this.#predecessors = new Map(successions.matchAll(/(\w+)>(\w+)/g).map(([, heir, lost]) => [heir, lost]));
  }

  get successions(): string {
    return [...this.#predecessors].slice(-SUCCESSIONS_KEPT).map((pair) => pair.join(">")).join();
  }

  review(members: readonly PeerView[], now: number): void {
    const live = members.filter(isLive);
    for (const { id } of live) {
      this.#seenAlive.set(id, { first: this.#seenAlive.get(id)?.first ?? now, last: now });
      this.#losses.delete(id);
    }
    for (const [heir, id] of this.#predecessors) {
      if (live.some((member) => member.id === id)) this.#predecessors.delete(heir);
    }
    const lately = members.filter(({ id, state }) => {
      if (state !== "dead") return false;
      if (!this.#losses.has(id)) this.#losses.set(id, { at: now, liveAt: this.#seenAlive.get(id)?.last });
      return now - this.#losses.get(id)!.at < LATELY_MS;
    });
    const isReplaced = ({ id }: PeerView): boolean => [...this.#predecessors.values()].includes(id);
    for (const succeeds of [hasSameMarks, this.#startedInItsPlace]) {
      for (const lost of lately.filter((member) => !isReplaced(member))) {
        const heir = live.find((member) => !this.#predecessors.has(member.id) && succeeds(member, lost));
        if (heir) this.#predecessors.set(heir.id, lost.id);
      }
    }
    this.#missed = new Set(lately.filter((member) => !isReplaced(member)).map(({ id }) => id));
    this.#replaced = lately.length - this.#missed.size;
  }

  isMissed(id: string): boolean {
    return this.#missed.has(id);
  }

  /** How many of an answer's `unreachable` are still missed. */
  missedOf(unreachable: number): number {
    return Math.max(unreachable - this.#replaced, Math.min(unreachable, this.#missed.size));
  }

  /** A newcomer on the lost one's machine shows that the machine is in reach, so that was no partition. */
  readonly #startedInItsPlace = (member: PeerView, lost: PeerView): boolean => {
    const isNewer = this.#seenAlive.get(member.id)!.first > (this.#losses.get(lost.id)!.liveAt ?? Infinity);
    return isNewer && member.kind === lost.kind && hostOf(member) !== null && hostOf(member) === hostOf(lost);
  };
}

function hasSameMarks(member: PeerView, lost: PeerView): boolean {
  return member.name === lost.name || (member.address !== null && member.address === lost.address);
}

function hostOf({ address }: PeerView): string | null {
  return parseUrl(address ?? "")?.hostname ?? null;
}
