import type { Explanation } from "../../src/registry/model/query.ts";
import type { Place, Skeleton } from "./skeleton.ts";

/** The places that a search visited. It enters at its keys' home, so the way down from the root is seldom among them. */
export class Route {
  /** The first that each peer visited. */
  readonly entries: readonly Place[];
  readonly #visited = new Set<string>();
  /** The visited, and all that are above them. */
  readonly #leading = new Set<string>();
  /** The positions of the keys that it came by, if any. */
  readonly extent: Pick<Place, "first" | "end"> | undefined;

  constructor({ steps }: Explanation, skeleton: Skeleton) {
    const visits = steps.map(({ labels }) => labels.flatMap((label) => skeleton.at(label) ?? []));
    this.entries = visits.flatMap((places) => places[0] ?? []);
    for (const place of visits.flat()) {
      this.#visited.add(place.label);
      for (let above: Place | null = place; above; above = above.parent) this.#leading.add(above.label);
    }
    const ranks = visits.flat().filter(({ label, first }) => skeleton.keys[first] === label).map((
      { first },
    ) => first);
    this.extent = ranks.length > 0 ? { first: Math.min(...ranks), end: Math.max(...ranks) + 1 } : undefined;
  }

  visits({ label }: Place): boolean {
    return this.#visited.has(label);
  }

  /** Whether it visited both ends of the edge above this place. */
  crosses(place: Place): boolean {
    return place.parent !== null && this.visits(place) && this.visits(place.parent);
  }

  /** Whether it visited anything in this place's subtree. */
  leadsInto({ label }: Place): boolean {
    return this.#leading.has(label);
  }
}
