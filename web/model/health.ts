import type { PeerStatus, PeerView } from "../../src/platform/entries/browser.ts";
import { count } from "../format.ts";
import type { Sight } from "./survey.ts";

export interface Health {
  readonly tone: "good" | "warn" | "bad" | "idle";
  readonly title: string;
  readonly detail: string;
}

/** The worst that is known. It says "Legitimate" only of nodes that every live peer has just shown. */
export function healthOf(sight: Sight, status: PeerStatus, isHeld: boolean): Health {
  if (!status.signaling && status.peers <= 1) {
    return { tone: "bad", title: "Offline", detail: "no other peer in reach" };
  }
  if (sight.kind === "loading") return { tone: "idle", title: "Looking", detail: "gathering nodes" };
  if (sight.kind === "blind") return { tone: "warn", title: "Unknown", detail: "the tree is out of sight" };
  if (sight.kind === "too-large") {
    return { tone: "idle", title: "Not followed", detail: count(sight.nodes, "node") };
  }
  const { frame: { flaws, nodes, prefix }, silent } = sight;
  if (silent.length > 0) {
    return { tone: "warn", title: "Unknown", detail: `no answer from ${count(silent.length, "peer")}` };
  }
  if (flaws.length > 0) {
    return { tone: "bad", title: isHeld ? "Damaged" : "Healing", detail: count(flaws.length, "flaw") };
  }
  const title = prefix === "" ? "Legitimate" : "Branch legitimate";
  return status.unreachable > 0
    ? { tone: "warn", title, detail: `${count(status.unreachable, "peer")} lost` }
    : { tone: "good", title, detail: count(nodes.length, "node") };
}

/** What is amiss with this tab's connections. */
export function warningsOf(status: PeerStatus, peers: readonly PeerView[]): string[] {
  const relayed = peers.filter(({ link }) => link === "relay").length;
  if (status.signaling) {
    return relayed === 0 ? [] : [
      `No direct link to ${count(relayed, "peer")}. ` +
      "That traffic goes by relay, through the signaling server.",
    ];
  }
  return [
    status.peers <= 1
      ? "The signaling server and all peers are out of reach. This tab keeps its records, and rejoins by itself."
      : "The signaling server is out of reach. Linked peers carry on, but no new tab can join.",
  ];
}
