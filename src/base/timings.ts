/** The protocol's timings, as multiples of the period. The bounds in docs/guarantees.md follow from them. */
export const PERIODS = {
  // Failure detection. A frozen peer is probed within one period, so it is declared dead within about four and a half.
  /** A probe that has had no answer is also sent through other members. */
  askOthersAfter: 0.3,
  suspectAfter: 0.8,
  deadAfterSuspect: 2.5,
  /** Replaces both waits when a peer's link has closed and it refuses a new one: that is a crash, not slowness. */
  confirmCrash: 0.1,
  /** Answers count a silent member as unreachable. Never stretched, so that it precedes the other side's verdict. */
  unreachableAfter: 1.5,
  /** In a large overlay, a member that is said to be dead has this long to deny it. */
  deadAfterHearsay: 1,
  /** A peer that has not run for this long takes itself for the slow one, and is more patient with others. */
  lateAfter: 1.5,
  /** After this it claims its ranges anew. Less than it takes to be declared dead, so a replaced peer always knows. */
  stalledAfter: 2.5,
  /** How long a bulletin is given to reach every member of a large overlay. */
  newsArrivesWithin: 0.15,
  /** The least time between two bulletins of the herald. */
  heraldSpeaksEvery: 0.2,

  // Members that flap.
  flapCountsFor: 300,
  /** How long it hosts nothing, doubled with each further flap. */
  firstRest: 15,
  /** Members that are lost within this of each other were lost to one outage. */
  oneOutage: 5,

  // Links.
  askForIntroductionsEvery: 5,
  /** How long packets go through another peer before the direct link is tried again. */
  detourFor: 8,
  /** A stream that has made no progress starts again, which fails its calls. */
  resetStreamAfter: 5,
  /** A new link is not shed: a newcomer needs its first links until it has made the ones that it keeps. */
  linkIsNewFor: 2,
  /** A peer that had no room for a link is not dialed again, since a page may only make a few hundred connections. */
  avoidCrowdedFor: 600,
  /** A link to a peer that is neither a guest nor a known member is closed after this. */
  strangerAnswersWithin: 4,
  /** A guest's idle link is tried, since only sending shows that its other end has gone. */
  nudgeGuestEvery: 10,

  // Records.
  /** An owner reminds a home that has not asked for its digests, and so may have lost all its records. */
  remindHomeAfter: 1.5,
  /** Leases are renewed once a period, so an owner may have lived this long after it was last heard. */
  leaseSlack: 1.5,
  /** Records of an owner that an operator gave up lapse on arrival. */
  forgottenFor: 600,
  /** A claim's broadcast waits long enough for the news that a home has died to be believed everywhere. */
  broadcastWaits: 4,
  renewWatchEvery: 3,
  /** Renewed once a period. It ends before a silent member can be declared dead, and so before its range can move. */
  readLease: 2,
  /** A verdict on the tree is taken as passing while nodes may still be moving after a change of the ring. */
  nodesMoveFor: 3,
  /** No range is moved for balance so soon after a death: readers have just waited for one range to change hands. */
  noBalancingAfterDeath: 2,
} as const;

/**
 * What the pauses before a repeat are shares of. Repeats are most of the load on peers that have fallen behind, so they
 * slow down with the period, up to what a caller would bear.
 */
export function retryUnitMs({ periodMs }: { readonly periodMs: number }): number {
  return Math.min(periodMs, 4_000);
}

/** How long the exchanges between peers wait for one reply. */
export function patienceMs({ periodMs }: { readonly periodMs: number }): number {
  return Math.max(5 * periodMs, 5_000);
}

/** How long a guest and its gateway bear each other's silence, given the gateway's period. */
export function guestSilenceMs(periodMs: number): number {
  return Math.max(3 * periodMs, 2000);
}

/** The longest that a former gateway may go on speaking for a guest, a pause too short to count as a stall included. */
export function gatewayOverlapMs(periodMs: number): number {
  return guestSilenceMs(periodMs) + 4 * periodMs;
}
