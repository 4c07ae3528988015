/** How a query moves along its three tracks. Each function gives what a rule would change, or null. */
import type { Query, Turn, Variables } from "./variables.ts";

export type Change = Partial<Variables> | null;

const TRACKS = ["track1", "track2", "track3"] as const;
type Track = typeof TRACKS[number];

/** A track at this process, or one place to its left or right. */
type Slot = readonly [place: -1 | 0 | 1, track: Track];

/** A query turns one place past the last process that may vote for its candidate. */
const turningPoint = ({ event }: Turn): number => 3 * event.parameters.k + 1;

function queryAt({ context, event }: Turn, [place, track]: Slot): Query | null {
  return (place === 0 ? context : place < 0 ? event.left : event.right)[track];
}

function slotBefore(p: Turn, track: Track, { candidate }: Query): Slot {
  if (track === "track1") return [1, track];
  if (track === "track2") return candidate === turningPoint(p) ? [0, "track1"] : [-1, track];
  return candidate === -turningPoint(p) ? [0, "track2"] : [1, track];
}

function slotAfter(p: Turn, track: Track, { home, candidate }: Query): Slot | null {
  if (track === "track1") return candidate === turningPoint(p) ? [0, "track2"] : [-1, track];
  if (track === "track2") return candidate === -turningPoint(p) ? [0, "track3"] : [1, track];
  return home === 0 ? null : [-1, track];
}

/** Only a fault makes one that is not. It would never get home. */
function isOnItsPath(p: Turn, track: Track, { home, candidate }: Query): boolean {
  return Math.abs(home - candidate) < turningPoint(p) && !(track === "track1" && home < 0) &&
    !(track === "track3" && home > 0);
}

function hasCopy(p: Turn, query: Query, slot: Slot | null): boolean {
  return slot !== null && queryAt(p, slot)?.home === query.home - slot[0];
}

/** A rule for the first track whose query it applies to. */
function onQuery(rule: (p: Turn, track: Track, query: Query) => Change): (p: Turn) => Change {
  return (p) => {
    for (const track of TRACKS) {
      const change = p.context[track] && rule(p, track, p.context[track]);
      if (change) return change;
    }
    return null;
  };
}

export function hostsQueryOf(process: Variables, home: number): boolean {
  return TRACKS.some((track) => process[track]?.home === home);
}

const FEEDS: readonly (readonly [from: Slot, to: Track])[] = [
  [[1, "track1"], "track1"],
  [[0, "track1"], "track2"],
  [[-1, "track2"], "track2"],
  [[0, "track2"], "track3"],
  [[1, "track3"], "track3"],
];

export function copyQuery(p: Turn): Change {
  for (const [from, track] of FEEDS) {
    const query = queryAt(p, from);
    if (p.context[track] || !query?.isSole || !isOnItsPath(p, from[1], query)) continue;
    if (slotAfter(p, from[1], query)?.[1] !== track) continue;
    const [home, candidate] = [query.home + from[0], query.candidate + from[0]];
    const counted = query.votes + (track === "track2" && p.context.vote === candidate ? 1 : 0);
    const votes = from[1] === "track1" ? 0 : Math.min(counted, 6 * p.event.parameters.k + 1);
    return { [track]: { home, candidate, votes, isSole: false } };
  }
  return null;
}

export const dropStrayQuery = onQuery((p, track, query) =>
  isOnItsPath(p, track, query) ? null : { [track]: null }
);

export const deleteTrailingQuery = onQuery((p, track, query) =>
  hasCopy(p, query, slotAfter(p, track, query)) && !hasCopy(p, query, slotBefore(p, track, query))
    ? { [track]: null }
    : null
);

export const markSoleQuery = onQuery((p, track, query) =>
  query.isSole || hasCopy(p, query, slotAfter(p, track, query)) ||
    hasCopy(p, query, slotBefore(p, track, query))
    ? null
    : { [track]: { ...query, isSole: true } }
);
