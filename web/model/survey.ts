import { keyOf } from "../../actors/labels.ts";
import { CoppiceError } from "../../src/base/errors.ts";
import type { MemberAccess } from "../../src/peer/inspect/member-access.ts";
import { Mirror } from "../../src/peer/inspect/mirror.ts";
import { explain } from "../format.ts";
import { Cell } from "./cell.ts";
import { type Frame, frameOf } from "./frame.ts";
import { Incidents } from "./incident.ts";
import { Poll } from "./poll.ts";

export type Sight =
  | { readonly kind: "loading" }
  | { readonly kind: "blind"; readonly reason: string }
  | { readonly kind: "too-large"; readonly nodes: number }
  | LiveSight;

export interface LiveSight {
  readonly kind: "live";
  readonly frame: Frame;
  readonly silent: readonly string[];
  /** False while the frame's flaws are only those of names that come and go, and of nodes that move. */
  readonly isDamaged: boolean;
  /** The next look is overdue. */
  readonly isStale: boolean;
}

/** Past this, only the branch that is searched for is followed. */
const MOST_NODES_FOLLOWED = 50_000;
const CENSUS_MS = 3_000;
const REST_MS = { mending: 80, sound: 400, perPeer: 20, blind: 1_000 };
/** The tab is a peer too, so looking gets a third of its time at most. */
const REST_PER_WORK = 2;

/** Follows the whole overlay's tree. */
export class Survey {
  readonly sight = new Cell<Sight>({ kind: "loading" });
  readonly incidents = new Incidents();
  readonly poll = new Poll(() => this.#lookAndTell(), () => this.#goStale());

  readonly #access: MemberAccess;
  readonly #mostNodes: number;
  readonly #isShapeOnly: boolean;
  #mirror: Mirror | null = null;
  #frame: Frame | null = null;
  #focus = "";
  #countedAt = -Infinity;
  readonly #awaitingLook: ((sight: Sight) => void)[] = [];

  constructor(access: MemberAccess, { mostNodes = MOST_NODES_FOLLOWED, isShapeOnly = false } = {}) {
    this.#access = access;
    this.#mostNodes = mostNodes;
    this.#isShapeOnly = isShapeOnly;
  }

  /** The branch to follow if the whole tree is too large. */
  focusOn(prefix: string): void {
    this.#focus = keyOf(prefix);
    if (this.#mirror?.prefix === "") return;
    this.#countedAt = -Infinity;
    this.poll.hurry();
  }

  /** What a look that starts after this call sees. */
  nextLook(): Promise<Sight> {
    this.poll.hurry();
    return new Promise((resolve) => this.#awaitingLook.push(resolve));
  }

  async #lookAndTell(): Promise<number> {
    const awaiting = this.#awaitingLook.splice(0);
    const restMs = await this.#look().catch((error) => this.#goBlind(error));
    for (const resolve of awaiting) resolve(this.sight.get());
    return restMs;
  }

  async #look(): Promise<number> {
    const isCountDue = performance.now() - this.#countedAt > CENSUS_MS;
    // A mirror of the whole tree keeps its own count.
    if (this.#mirror?.prefix === "" ? this.#mirror.size > this.#mostNodes : isCountDue) {
      await this.#chooseMirror();
    }
    const mirror = this.#mirror;
    if (!mirror) return CENSUS_MS;

    const askedAt = performance.now();
    const changed = await mirror.refresh();
    const startedAt = performance.now();
    if (changed || !this.#frame) {
      this.#frame = frameOf(mirror.nodes(), mirror.prefix, this.#frame, this.#isShapeOnly);
    }
    this.incidents.see(this.#frame, askedAt);
    const isDamaged = this.incidents.isDamage;
    const shown = this.sight.get();
    if (
      changed || shown.kind !== "live" || shown.silent.length > 0 || shown.isStale ||
      shown.isDamaged !== isDamaged
    ) {
      this.sight.set({ kind: "live", frame: this.#frame, silent: mirror.silent, isDamaged, isStale: false });
    }
    return Math.max(
      this.#frame.flaws.length > 0 ? REST_MS.mending : REST_MS.sound,
      REST_MS.perPeer * mirror.peers,
      REST_PER_WORK * (performance.now() - startedAt),
    );
  }

  #goStale(): void {
    const sight = this.sight.get();
    if (sight.kind === "live") this.sight.set({ ...sight, isStale: true });
  }

  /** A guest sees nothing while it has no gateway. */
  #goBlind(error: unknown): number {
    if (!(error instanceof CoppiceError)) throw error;
    this.#countedAt = -Infinity;
    this.sight.set({ kind: "blind", reason: explain(error) });
    return REST_MS.blind;
  }

  async #chooseMirror(): Promise<void> {
    this.#countedAt = performance.now();
    let nodes = 0;
    for (const prefix of new Set(["", this.#focus])) {
      const mirror = this.#mirror?.prefix === prefix ? this.#mirror : new Mirror(this.#access, prefix);
      nodes = await mirror.census();
      if (nodes <= this.#mostNodes) return void (this.#mirror = mirror);
    }
    this.#mirror = this.#frame = null;
    this.incidents.forget();
    this.sight.set({ kind: "too-large", nodes });
  }
}

/** The frame to draw: the flaws of a tree that is only changing are left out. */
export function shownFrame({ frame, isDamaged }: LiveSight): Frame {
  return isDamaged || frame.flaws.length === 0 ? frame : { ...frame, flaws: [] };
}
