import { keyOf } from "../../../actors/labels.ts";
import { orNull } from "../../base/retry.ts";
import type { Peer } from "../../peer/peer.ts";
import { findAll } from "../instances.ts";

/** The next search waits this many times as long as the last one took, so they fill a twentieth of the time at most. */
const REST_FACTOR = 20;
const PATIENCE_MS = 250;

/**
 * The service `api.eu` makes `eu.service.consul` a name that exists. The tree is by prefix, so finding such names means
 * asking every home, and misses share one search. It opens no view, which every write would then have to wait for.
 */
export class DottedNames {
  #parents: ReadonlySet<string> | undefined;
  #search: Promise<void> = Promise.resolve();
  #dueAt = 0;

  constructor(private readonly peer: Peer) {}

  /** True too while that is not known: to deny a parent would deny its children. */
  async mayHaveParent(name: string): Promise<boolean> {
    const { clock } = this.peer.core.context;
    if (clock.now() >= this.#dueAt) this.#search = this.#refresh();
    await clock.within(PATIENCE_MS, this.#search, () => {});
    return this.#parents?.has(keyOf(name)) ?? true;
  }

  async #refresh(): Promise<void> {
    const { clock, periodMs } = this.peer.core.context;
    const startedAt = clock.now();
    this.#dueAt = Infinity;
    try {
      const found = await findAll(this.peer, { contains: ".", view: false }).catch(orNull);
      if (found) this.#parents = new Set(found.records.flatMap(({ name }) => parentsOf(keyOf(name))));
      this.#dueAt = clock.now() + (found ? REST_FACTOR * (clock.now() - startedAt) : periodMs);
    } finally {
      if (this.#dueAt === Infinity) this.#dueAt = 0;
    }
  }
}

/** `a.b.c` has `b.c` and `c`. */
export function parentsOf(name: string): string[] {
  return [...name.matchAll(/\./g)].map(({ index }) => name.slice(index + 1));
}
