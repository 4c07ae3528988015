import { commonPrefix } from "../../../actors/labels.ts";
import type { HeldRecord } from "../../../actors/record.ts";
import { contains, earlierEnd, type KeyRange, withPrefix } from "../../base/ranges.ts";

/** A watch or a view, as its home knows it. */
export interface Subscription {
  readonly range: KeyRange;
  /** The points of the ring for which it relies on this home. */
  readonly arcs: readonly KeyRange[];
  readonly isView: boolean;
  push(before: HeldRecord | undefined, after: HeldRecord | undefined): void;
  /** Its reader may miss changes from now on. */
  end(): void;
}

/** Files each subscription under a prefix that all its keys share, so that a write meets only those near its key. */
export class SubscriptionTable {
  readonly #byPrefix = new Map<string, Set<Subscription>>();

  add(subscription: Subscription): void {
    const prefix = prefixOf(subscription);
    this.#byPrefix.set(prefix, (this.#byPrefix.get(prefix) ?? new Set()).add(subscription));
  }

  has(subscription: Subscription): boolean {
    return this.#byPrefix.get(prefixOf(subscription))?.has(subscription) ?? false;
  }

  delete(subscription: Subscription): void {
    const prefix = prefixOf(subscription);
    const near = this.#byPrefix.get(prefix);
    if (near?.delete(subscription) && near.size === 0) this.#byPrefix.delete(prefix);
  }

  all(): Subscription[] {
    return [...this.#byPrefix.values()].flatMap((near) => [...near]);
  }

  covering(key: string): Subscription[] {
    const found: Subscription[] = [];
    for (let length = 0; this.#byPrefix.size > 0 && length <= key.length; length++) {
      this.#byPrefix.get(key.slice(0, length))?.forEach((one) => contains(one.range, key) && found.push(one));
    }
    return found;
  }
}

function prefixOf({ range: { from, to } }: Subscription): string {
  return earlierEnd(to, withPrefix(from).to) === to ? from : commonPrefix(from, to ?? "");
}
