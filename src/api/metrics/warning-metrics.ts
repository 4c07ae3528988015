import type { Peer } from "../../peer/peer.ts";
import type { Host } from "../host.ts";
import { WARNING_CHECKS, warningsOf } from "../warnings/warnings.ts";
import type { Metric } from "./exposition.ts";
import { gauge, tally } from "./peer-metrics.ts";

/** The warnings, and the figures behind them. One that does not apply to this peer is left out. */
export function warningMetrics(peer: Peer, host: Host): Metric[] {
  const { certificateExpiresAt, disk } = host.facts?.() ?? {};
  const checks = warningsOf(peer, host).map(({ check }) => check);
  const expiry = (what: string, at: number | undefined): Metric[] =>
    at === undefined
      ? []
      : [gauge(`${what}_expiry_timestamp_seconds`, `When its ${what} expires.`, at / 1000)];
  return [
    gauge("warnings", "What doctor would warn of.", tally("check", WARNING_CHECKS, checks)),
    gauge("capacity_nodes", "How many nodes it offers to host.", peer.core.overlay.members.self.capacity),
    ...expiry("token", peer.grant?.expiresAt),
    ...expiry("certificate", certificateExpiresAt),
    ...disk
      ? [
        gauge("disk_free_bytes", "Free space on the data folder's disk.", disk.freeBytes),
        gauge("disk_size_bytes", "The size of the data folder's disk.", disk.sizeBytes),
      ]
      : [],
  ];
}
