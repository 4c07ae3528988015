import type { Whereabouts } from "../../overlay/geography/geography.ts";

/** Enough of a record to find its owner by. */
export interface Owned {
  readonly name: string;
  readonly owner: string;
}

export interface Location extends Whereabouts {
  /** Where the owner takes links, and so where an endpoint such as `:80` is. */
  host: string | null;
  /** It went without a goodbye. */
  isLost: boolean;
}

export const NOWHERE: Location = { rtt: null, zone: null, host: null, isLost: false };

/** Where records' owners are. A guest is where its gateway is. */
export interface Locator {
  /** From what is known now. */
  of(owner: string): Location;
  /** Asks whoever has to be asked. An owner that cannot be found in time stays as it was known. */
  refresh(records: readonly Owned[]): Promise<void>;
}

/** Those whose distance is not known come last. */
export function nearestFirst<Item>(items: readonly Item[], rttOf: (item: Item) => number | null): Item[] {
  return items.map((item) => ({ item, rtt: rttOf(item) ?? Number.MAX_VALUE }))
    .sort((a, b) => a.rtt - b.rtt).map(({ item }) => item);
}
