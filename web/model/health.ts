import type { PeerStatus, PeerView } from "../../src/platform/entries/browser.ts";
import { count } from "../format.ts";
import type { Sight } from "./survey.ts";

export interface Health {
  readonly tone: "good" | "warn" | "bad" | "idle";
  readonly title: string;
  readonly detail: string;
}

/** What the tab knows beside the tree. */
export interface Circumstances {
  readonly isHeld?: boolean;
  readonly isGuest?: boolean;
  /** How many lost peers are still missed. */
  readonly lost?: number;
}

/** A guest is no member, so it is not among the peers that it counts. */
function isAlone({ peers }: PeerStatus, isGuest: boolean): boolean {
  return peers <= (isGuest ? 0 : 1);
}

/** The worst that is known. It says "Legitimate" only of nodes that every live peer has just shown. */
export function healthOf(
  sight: Sight,
  status: PeerStatus,
  { isHeld = false, isGuest = false, lost = 0 }: Circumstances = {},
): Health {
  if (!status.signaling && isAlone(status, isGuest)) {
    return { tone: "bad", title: "Offline", detail: "no other peer in reach" };
  }
  if (sight.kind === "loading") return { tone: "idle", title: "Looking", detail: "gathering nodes" };
  if (sight.kind === "blind") return { tone: "warn", title: "Unknown", detail: "the tree is out of sight" };
  if (sight.kind === "too-large") {
    return { tone: "idle", title: "Not followed", detail: count(sight.nodes, "node") };
  }
  const { frame: { flaws, nodes, prefix }, silent, isDamaged, isStale } = sight;
  if (isStale) return { tone: "warn", title: "Out of date", detail: "this tab has not been able to look" };
  if (silent.length > 0) {
    return { tone: "warn", title: "Unknown", detail: `no answer from ${count(silent.length, "peer")}` };
  }
  if (flaws.length > 0 && !isDamaged && !isHeld) {
    return { tone: "idle", title: "Changing", detail: count(nodes.length, "node") };
  }
  if (flaws.length > 0) {
    return { tone: "bad", title: isHeld ? "Damaged" : "Healing", detail: count(flaws.length, "flaw") };
  }
  const title = prefix === "" ? "Legitimate" : "Branch legitimate";
  return lost > 0
    ? { tone: "warn", title, detail: `${count(lost, "peer")} lost` }
    : { tone: "good", title, detail: count(nodes.length, "node") };
}

/** What is amiss with this tab's connections. */
export function warningsOf(status: PeerStatus, peers: readonly PeerView[], isGuest: boolean): string[] {
  const relayed = peers.filter(({ link }) => link === "relay").length;
  if (status.signaling) {
    return relayed === 0 ? [] : [
      `No direct link to ${count(relayed, "peer")}. ` +
      "That traffic goes by relay, through the signaling server.",
    ];
  }
  return [
    isAlone(status, isGuest)
      ? "The signaling server and all peers are out of reach. This tab keeps its records, and rejoins by itself."
      : "The signaling server is out of reach. Linked peers carry on, but no new tab can join.",
  ];
}
