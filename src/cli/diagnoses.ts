/** What `doctor` makes of a peer's answers. */
import type { PeerView } from "../peer/inspect/inspector.ts";
import type { PeerStatus } from "../peer/status.ts";
import type { Verdict } from "../registry/verify/protocol.ts";
import { count } from "./output.ts";
import { abridge } from "./print-answer.ts";
import { describeVerdict } from "./verdict.ts";

export interface Diagnosis {
  readonly check: string;
  readonly result: "ok" | "warning" | "failed";
  readonly finding: string;
  /** What to do, unless all is well. */
  readonly advice?: string;
}

export function ofPeer({ id, kind, ready, nodes }: PeerStatus): Diagnosis {
  const finding = `${kind} peer ${id} hosts ${count(nodes, "node")}`;
  if (ready) return { check: "peer", result: "ok", finding };
  return {
    check: "peer",
    result: "warning",
    finding: `${finding}, and cannot yet vouch for all of its range`,
    advice: "This passes within a few periods of a join or a crash. If not, look for a suspect member.",
  };
}

/** The peer has answered by now, so what is left to doubt is its own token. */
export function ofCredentials({ lapsed }: PeerStatus, sentToken: boolean): Diagnosis {
  if (lapsed === undefined) {
    const finding = sentToken ? "the peer answers with the token given" : "the peer asks for none";
    return { check: "credentials", result: "ok", finding };
  }
  return {
    check: "credentials",
    result: "failed",
    finding: `the peer's own token no longer holds: ${lapsed}`,
    advice: "Put a new invite in its --token-file, or start the peer again with one.",
  };
}

export function ofSignaling({ signaling }: PeerStatus): Diagnosis {
  if (signaling) return { check: "signaling", result: "ok", finding: "connected" };
  return {
    check: "signaling",
    result: "failed",
    finding: "no signaling server is connected; direct links carry on, but nobody can join",
    advice: 'Start "coppice signal" at the address that the peer has as --join. The peer redials by itself.',
  };
}

export function ofMembers({ unreachable }: PeerStatus, members: readonly PeerView[]): Diagnosis {
  const alive = count(members.filter(({ state }) => state === "alive").length, "live member");
  const silent = members.filter(({ state }) => state === "suspect" || (state === "dead" && unreachable > 0));
  if (silent.length === 0) return { check: "members", result: "ok", finding: alive };
  return {
    check: "members",
    result: "warning",
    finding: `${alive}; ${listOf(silent, ({ state }) => state)}`,
    advice: "Restart them, or check the network to them. Records registered there expire after their linger.",
  };
}

export function ofLinks(members: readonly PeerView[]): Diagnosis {
  const others = members.filter(({ state, link }) => state === "alive" && link !== "self");
  // Links are made on demand, so a missing one is only a problem if making it failed.
  const poor = others.filter(({ link, lastError }) => link === "relay" || (link === "none" && lastError));
  if (poor.length === 0) {
    const direct = others.filter(({ link }) => link !== "none");
    return { check: "links", result: "ok", finding: count(direct.length, "direct link") };
  }
  return {
    check: "links",
    result: "warning",
    finding: `no direct link to ${listOf(poor, ({ lastError }) => lastError ?? "relayed")}`,
    advice:
      "Give servers a --listen and --advertise address that the others can reach, and tabs a TURN server.",
  };
}

export function ofVersions(members: readonly PeerView[]): Diagnosis {
  const versions = [
    ...new Set(members.filter(({ state }) => state === "alive").map(({ version }) => version)),
  ];
  const finding = versions.sort().join(", ");
  if (versions.length <= 1) return { check: "versions", result: "ok", finding };
  return {
    check: "versions",
    result: "warning",
    finding,
    advice: 'Finish the upgrade; see "coppice peers --all".',
  };
}

export function ofTree(verdict: Verdict): Diagnosis {
  const finding = describeVerdict(verdict);
  if (verdict.correct) return { check: "tree", result: "ok", finding };
  const advice = '"coppice verify" lists the faults, and "coppice repair" mends them now.';
  return { check: "tree", result: "failed", finding, advice };
}

function listOf(members: readonly PeerView[], detail: (member: PeerView) => string): string {
  return abridge(members.map((member) => `${member.name} (${detail(member)})`));
}
