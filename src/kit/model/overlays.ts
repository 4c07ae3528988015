/** For the predicates and measures of protocols whose processes make their own links. */

/** By id, the ids that each process holds. */
export type Links = readonly (readonly number[])[];

/** Whether all are joined, whichever end holds a link. */
export function isWeaklyConnected(links: Links): boolean {
  const bothWays = links.map((held) => [...held]);
  links.forEach((held, id) => held.forEach((other) => bothWays[other].push(id)));
  const reached = new Set([0]);
  for (const id of reached) for (const other of bothWays[id]) reached.add(other);
  return reached.size === links.length;
}

/** Those that a search visits after `from`. Each hop takes the longest link that does not pass the target. */
export function searchPath(links: Links, from: number, target: number): number[] {
  const path = [];
  for (let at = from; at !== target; path.push(at)) {
    const next = at < target
      ? Math.max(at, ...links[at].filter((id) => id <= target))
      : Math.min(at, ...links[at].filter((id) => id >= target));
    if (next === at) throw new Error(`a search for ${target} is stuck at ${at}`);
    at = next;
  }
  return path;
}

/** The links of a process, and the hops of a search from each process for each other. */
export function searchMeasures(
  links: Links,
): Record<"meanLinks" | "mostLinks" | "meanHops" | "mostHops", number> {
  const degrees = links.map((held) => new Set(held).size);
  let [hops, mostHops] = [0, 0];
  for (const from of links.keys()) {
    for (const target of links.keys()) {
      const { length } = searchPath(links, from, target);
      hops += length;
      mostHops = Math.max(mostHops, length);
    }
  }
  const mean = (sum: number, count: number): number => Math.round(100 * sum / count) / 100;
  return {
    meanLinks: mean(degrees.reduce((a, b) => a + b), links.length),
    mostLinks: Math.max(...degrees),
    meanHops: mean(hops, links.length * (links.length - 1)),
    mostHops,
  };
}
