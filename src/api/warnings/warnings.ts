/** Trouble that has yet to strike. `doctor`, the metrics and the log all take it from here. */
import { formatDuration } from "../../base/duration.ts";
import { count } from "../../base/wording.ts";
import type { Peer } from "../../peer/peer.ts";
import type { Host, HostFacts } from "../host.ts";
import { isPeerDrained } from "../nodes/drain.ts";

export const WARNING_CHECKS = [
  "token",
  "certificate",
  "disk",
  "capacity",
  "services",
  "reload",
  "drain",
  "stopped",
] as const;
export type WarningCheck = typeof WARNING_CHECKS[number];

export interface Warning {
  readonly check: WarningCheck;
  readonly finding: string;
  readonly advice: string;
}

export const DEFAULT_WARN_BEFORE_MS = 7 * 86_400_000;
/** A disk is filling when it is under both. A tenth of a large one is still plenty. */
const LOW_DISK = { share: 0.1, bytes: 10 * 2 ** 30 };

const ADVICE: Readonly<Record<WarningCheck, string>> = {
  token: 'Put a new token from "coppice invite" in its --token-file, and send the peer SIGHUP.',
  certificate: "Replace the files of --tls-cert and --tls-key, and send the peer SIGHUP.",
  disk: "Free some space. On a full disk the peer refuses registrations.",
  capacity: "Add a peer, or raise --capacity if the machine has the memory.",
  services: "Mend it. Until then its last good records stay.",
  reload: "Mend it, and send SIGHUP again. Until then the peer uses what it had.",
  drain: '"coppice drain --undo" puts them back.',
  stopped: 'Start it again, or drop its records with "coppice forget".',
};

export function warningsOf(peer: Peer, host: Host): Warning[] {
  const { certificateExpiresAt, disk, serviceFaults = [], reloadFaults = [] } = host.facts?.() ?? {};
  const { context: { clock }, overlay: { members: { self: { capacity } } } } = peer.core;
  const { nodes } = peer.status.get();
  const expiry = (what: string, at = Infinity): string[] => {
    const leftMs = at - clock.wall();
    if (leftMs >= (host.warnBeforeMs ?? DEFAULT_WARN_BEFORE_MS)) return [];
    const when = leftMs > 0 ? `expires in ${roughly(leftMs)}` : `expired ${roughly(-leftMs)} ago`;
    return [`${what} ${when}, at ${new Date(at).toISOString()}`];
  };
  const findings: Record<WarningCheck, readonly string[]> = {
    token: expiry(`the peer's token ${peer.grant?.id}`, peer.grant?.expiresAt),
    certificate: expiry("the peer's certificate", certificateExpiresAt),
    disk: disk ? lackOfSpace(disk) : [],
    capacity: nodes > capacity
      ? [`the peer hosts ${count(nodes, "node")}, over its capacity of ${capacity.toLocaleString("en-US")}`]
      : [],
    services: serviceFaults,
    reload: reloadFaults,
    drain: isPeerDrained(peer) ? ["the peer is drained, so its records are out of service"] : [],
    stopped: stoppedOwners(peer),
  };
  return WARNING_CHECKS.flatMap((check) =>
    findings[check].map((finding) => ({ check, finding, advice: ADVICE[check] }))
  );
}

function lackOfSpace({ freeBytes, sizeBytes }: NonNullable<HostFacts["disk"]>): string[] {
  if (freeBytes >= Math.min(LOW_DISK.share * sizeBytes, LOW_DISK.bytes)) return [];
  const [free, size] = [freeBytes, sizeBytes].map((bytes) =>
    Math.floor(bytes / 2 ** 20).toLocaleString("en-US")
  );
  return [`the data folder's disk has ${free} of ${size} MiB free`];
}

function stoppedOwners({ core: { context: { clock }, overlay: { members } } }: Peer): string[] {
  return [...members.entries.values()].flatMap(({ id, name, state, owns, graceMs }) => {
    const leftMs = (members.departedAt(id) ?? clock.now()) + graceMs - clock.now();
    if (state !== "left" || !owns || leftMs <= 0) return [];
    return `${name} is stopped, with ${roughly(leftMs)} of its restart grace left: ` +
      "nobody runs its checks, and its records keep their last status";
  });
}

/** In the largest unit of which there are two. */
function roughly(ms: number): string {
  const unit = [86_400_000, 3_600_000, 60_000].find((unit) => ms >= 2 * unit) ?? 1000;
  return formatDuration(Math.max(1, Math.round(ms / unit)) * unit);
}
