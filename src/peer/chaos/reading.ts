/** What any peer tells an experiment about itself. Taking a reading changes nothing, so it needs no leave. */
import * as v from "valibot";
import type { HeldRecord } from "../../../actors/record.ts";
import type { PendingWave } from "../../../actors/wave.ts";
import { addDigests, type Digest, hashText } from "../../base/digest.ts";
import { EVERYTHING } from "../../base/ranges.ts";
import type { Ledger } from "../../registry/table/ledger.ts";
import { hashRecord } from "../../registry/table/sorted-records.ts";
import { procedure } from "../../transport/calls.ts";
import { Count } from "../../transport/wire.ts";
import type { Victim } from "./victim.ts";

const ByOwner = v.array(v.tuple([v.string(), v.number()]));
const ReadingSchema = v.object({
  /** How many its nodes have received since it started. */
  messages: Count,
  /** Digests of records, computed afresh: those that it owns, those in its nodes, and its copies. */
  owned: ByOwner,
  hosted: ByOwner,
  copies: v.number(),
  /** The peers whose records it should have copies of. */
  copiesFor: v.array(v.string()),
  /** A digest of the members and the ring as it sees them. */
  view: v.number(),
  staleDigests: Count,
  nodesInWaves: Count,
});

export type Reading = v.InferOutput<typeof ReadingSchema>;
export const READING = procedure("chaos-reading", v.null(), ReadingSchema);

const COPY_HOLDERS = 2;
const hashes = new WeakMap<HeldRecord, Digest>();

export function readingOf(
  { context, overlay: { members, ring }, registry }: Omit<Victim, "extras" | "pools">,
  owned: Ledger,
): Reading {
  const { runtime, hosted, copies } = registry;
  const nodes = runtime.nodes.all().map(({ memory }) => memory).toArray();
  const chunks = [hosted.ledger, copies.ledger].flatMap((ledger) =>
    ledger.owners().flatMap((id) => ledger.of(id).chunks)
  );
  const view = [
    ...members.live().map(({ id, session, position, capacity }) => [id, session, position, capacity]),
    ...ring.entries.map(({ id, position }) => [id, position]),
  ];
  const now = context.clock.now();
  const isInForce = ({ until, wave }: PendingWave) => now < until && until <= now + wave.forMs;
  return {
    messages: context.counters.total("node_events") -
      (context.counters.byLabel("node_events").get("TICK") ?? 0),
    owned: byOwner(owned.within([EVERYTHING])),
    hosted: byOwner(nodes.flatMap(({ records }) => records.toArray())),
    copies: digestOf(copies.ledger.within([EVERYTHING])),
    copiesFor: ring.neighboursOf(context.id, -COPY_HOLDERS),
    view: view.map((entry) => hashText(JSON.stringify(entry))).reduce(addDigests, 0),
    staleDigests: chunks.filter(({ records, digest }) => digest !== digestOf(records)).length,
    nodesInWaves: nodes.filter(({ pendingWaves }) => pendingWaves.some(isInForce)).length,
  };
}

function byOwner(records: readonly HeldRecord[]): [string, Digest][] {
  return [...Map.groupBy(records, ({ owner }) => owner)].map((
    [owner, records],
  ) => [owner, digestOf(records)]);
}

function digestOf(records: readonly HeldRecord[]): Digest {
  return records.reduce((sum, record) => {
    if (!hashes.has(record)) hashes.set(record, hashRecord(record));
    return addDigests(sum, hashes.get(record)!);
  }, 0);
}
