import { AddressSet } from "./addresses.ts";
import type { Catalog, LetterEntry, NodeEntry } from "./catalog.ts";
import type { Outcome } from "./probe.ts";

/** `broken` is a settled tree that has changed, `crashed` follows a rule that threw, and `cut` was not followed further. */
export const PHASES = ["repairing", "settled", "broken", "crashed", "cut"] as const;

/** Where messages wait. A peer's mailbox has the peer's number, and the link that leads to it `LINK` more. */
export const LINK = 2;
export const WAITING_FOR_ROOT = 4;
const QUEUES = 5;

const DEPTH_BITS = 11;

/** A message under way is its letter's number and its depth. */
export const inFlight = (letter: LetterEntry, depth: number): number => letter.number << DEPTH_BITS | depth;
export const letterNumberOf = (message: number): number => message >>> DEPTH_BITS;
export const depthOf = (message: number): number => message & ((1 << DEPTH_BITS) - 1);

/** What a transcript is made from. */
export type Happening =
  | { readonly kind: "period" }
  | { readonly kind: "renaming"; readonly codes: ReadonlyMap<number, number> }
  | { readonly kind: "expiry"; readonly letter: LetterEntry }
  | {
    readonly kind: "step";
    readonly peer: number;
    readonly node: NodeEntry | undefined;
    /** Null for a tick. */
    readonly letter: LetterEntry | null;
    readonly outcome: Outcome;
  };

const NO_QUEUES = Array.from({ length: QUEUES }, (): readonly number[] => []);
const mentioned = new AddressSet();

/** The state of all the peers. */
export class World {
  /** The peers that have swept in this period, a bit each. */
  swept = 0;
  /** The sweeps in a row that have found no root, as the root's keeper counts them. */
  rootless = 0;
  /** How many more periods may end with messages under way. */
  late = 0;
  /** The records that may not be lost, a bit each. */
  owed = 0;
  phase: typeof PHASES[number] = "repairing";
  /** Kept only for a transcript. */
  history: Happening[] | null = null;

  /** A queue is replaced and never changed, so that copies can share it. */
  constructor(
    readonly catalog: Catalog,
    public nodes: NodeEntry[] = [],
    public queues: (readonly number[])[] = NO_QUEUES.slice(),
  ) {}

  copy(): World {
    const copy = new World(this.catalog, this.nodes.slice(), this.queues.slice());
    copy.swept = this.swept;
    copy.rootless = this.rootless;
    copy.late = this.late;
    copy.owed = this.owed;
    copy.phase = this.phase;
    copy.history = this.history && this.history.slice();
    return copy;
  }

  indexOf(address: number): number {
    for (let i = 0; i < this.nodes.length; i++) if (this.nodes[i].address === address) return i;
    return -1;
  }

  letterIn(message: number): LetterEntry {
    return this.catalog.letters.at(letterNumberOf(message));
  }

  get isCalm(): boolean {
    return this.queues.every((queue, i) => queue.length === 0 || i === WAITING_FOR_ROOT);
  }

  get hasLostRecord(): boolean {
    let held = 0;
    for (const node of this.nodes) held |= node.records;
    for (const queue of this.queues) for (const message of queue) held |= this.letterIn(message).records;
    return (this.owed & ~held) !== 0;
  }

  /** Every address that occurs anywhere. Valid until the next call. */
  addresses(): AddressSet {
    mentioned.clear();
    for (const node of this.nodes) mentioned.addAll(node.mentions);
    for (const queue of this.queues) {
      for (const message of queue) mentioned.addAll(this.letterIn(message).mentions);
    }
    return mentioned;
  }

  /** Renames the addresses, so that worlds that differ only in their ids become one. */
  canonicalize(): void {
    const { isCanonical, canonical } = this.addresses();
    if (isCanonical) return;
    const { nodes, letters } = this.catalog;
    this.history?.push({
      kind: "renaming",
      codes: new Map(
        [...this.nodes, ...this.queues.flat().map((message) => this.letterIn(message))]
          .flatMap(({ mentions }) => mentions.map((code) => [code, canonical(code)])),
      ),
    });
    this.nodes = this.nodes.map((node) => nodes.renamed(node, canonical));
    this.queues = this.queues.map((queue) =>
      queue.length === 0
        ? queue
        : queue.map((message) =>
          inFlight(letters.renamed(this.letterIn(message), canonical), depthOf(message))
        )
    );
  }
}
