import { HEALTH_STATUSES } from "../../../actors/record.ts";
import { VERSION } from "../../base/version.ts";
import type { Peer } from "../../peer/peer.ts";
import { NAMES } from "../../registry/model/indexes.ts";
import { LINK_KINDS } from "../../transport/card.ts";
import type { Metric, Sample } from "./exposition.ts";

/** The peer's counters that are shown, each with the name of its label if it has one. */
const COUNTERS: Readonly<Record<string, readonly [help: string, label?: string]>> = {
  node_events: [
    "Events that nodes took, by the rule that handles them. PUT and DROP write, WAVE and ECHO verify, and the rest repair.",
    "rule",
  ],
  node_changes: ["Nodes that were created, removed or given another parent.", "change"],
  node_restarts: ["Nodes whose actor failed and was started again."],
  sweeps: ["Sweeps over all of the peer's nodes."],
  position_shifts: ["Moves along the ring to even out the load, by what was uneven.", "reason"],
  members_lost: ["Times that a member was declared dead."],
  rests_from_hosting: ["Times that this peer left the ring because it kept being given up."],
  storage_failures: ["Writes that the data folder refused."],
  letters_expired: ["Letters between nodes dropped for making too many hops."],
  records_expired: ["Records dropped because their owner was silent for their linger."],
  records_reconciled: ["Records mended after digests differed.", "source"],
  records_restored_from_copies: ["Records rebuilt from copies after a host was lost."],
  records_removed_as_critical: ["Records withdrawn because a check stayed critical."],
  view_reads: [
    "Reads that a view may answer: hit if it did, stale if it did without a lease, or miss.",
    "result",
  ],
  view_mismatches: ["Times that a home's digest showed this peer's views to be wrong."],
  read_leases_lapsed: ["Times that a reader held up writes until its lease ran out."],
  check_changes: ["Changes in the status of health checks, by the new status.", "status"],
  messages_sent: ["Messages sent to other peers."],
  bytes_sent: ["Bytes sent to other peers.", "link"],
  bad_frames: ["Malformed frames, each of which closed its link."],
  refused: ["Things from other peers that were turned away.", "what"],
  stream_resets: ["Streams to other peers that had to start again."],
  unknown: ["Things received that this version does not know.", "what"],
  dns_queries: ["DNS queries answered.", "rcode"],
};

export function peerMetrics(peer: Peer): Metric[] {
  const { context, transport: { links, messenger }, registry, health } = peer.core;
  const { ready, peers, nodes, unreachable, signaling, kind } = peer.status.get();
  const linkKinds = links.peers().map((other) => links.to(other)?.kind);
  const statuses = health.records().flatMap(({ checks = [] }) => checks.map(({ status }) => status));
  const queuedBytes = [...messenger.streams.values()].reduce((sum, stream) => sum + stream.queuedBytes, 0);
  const counters = Object.entries(COUNTERS).map(([name, [help, label]]): Metric => ({
    name: `${name}_total`,
    type: "counter",
    help,
    samples: label === undefined
      ? [{ value: context.counters.total(name) }]
      : [...context.counters.byLabel(name)].map(([text, value]) => ({ labels: { [label]: text }, value })),
  }));
  return [
    gauge("info", "The peer's id, kind and version.", [{
      labels: { id: peer.id, kind, version: VERSION },
      value: 1,
    }]),
    gauge("ready", "1 if the peer has joined and can vouch for its range.", Number(ready)),
    gauge("signaling_connected", "1 if the peer is connected to a signaling server.", Number(signaling)),
    gauge("peers", "Live members, this one included.", peers),
    gauge("unreachable_peers", "Members lately lost without a goodbye.", unreachable),
    gauge("nodes", "Nodes hosted here.", nodes),
    gauge("owned_records", "Records registered through this peer.", registry.owner.table.count(NAMES)),
    gauge("watches", "Open watches, those of blocking queries included.", registry.watches.size),
    gauge("views", "Names and prefixes of which this peer keeps a view.", registry.views?.entries.size ?? 0),
    gauge("view_bytes", "An estimate of the memory that they take.", registry.views?.bytes ?? 0),
    gauge("read_leases", "Readers that hold a lease from this peer.", registry.readLeases?.size ?? 0),
    gauge("links", "Open links to other peers.", tally("kind", LINK_KINDS, linkKinds)),
    gauge("checks", "Health checks that this peer runs.", tally("status", HEALTH_STATUSES, statuses)),
    gauge("queued_letters", "Letters waiting for this peer's nodes.", registry.runtime.mailbox.size),
    gauge("queued_bytes", "Bytes that other peers have yet to acknowledge.", queuedBytes),
    ...counters,
  ];
}

export function gauge(name: string, help: string, value: number | Sample[]): Metric {
  return { name, type: "gauge", help, samples: typeof value === "number" ? [{ value }] : value };
}

export function tally(
  label: string,
  kinds: readonly string[],
  items: readonly (string | undefined)[],
): Sample[] {
  return kinds.map((kind) => ({
    labels: { [label]: kind },
    value: items.filter((item) => item === kind).length,
  }));
}
