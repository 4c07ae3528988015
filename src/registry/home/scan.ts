import * as v from "valibot";
import type { PeerId } from "../../../actors/address.ts";
import { type HeldRecord, identityOf, isCritical } from "../../../actors/record.ts";
import { addDigests, type Digest, hashText } from "../../base/digest.ts";
import { LIMITS } from "../../base/limits.ts";
import { contains, type KeyRange, subtract } from "../../base/ranges.ts";
import type { Demand } from "../../overlay/balance/demand.ts";
import type { MemberTable } from "../../overlay/member-table.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import type { Sweep } from "../../runtime/sweep.ts";
import { walk } from "../../runtime/walk.ts";
import { procedure } from "../../transport/calls.ts";
import { Count } from "../../transport/wire.ts";
import { MAX_CONDITIONS, parseCondition } from "../model/conditions.ts";
import { recordBehind } from "../model/indexes.ts";
import { inOrder, keysOf, matches } from "../model/query.ts";
import { packRecords, RecordBatchSchema } from "../model/record-batch.ts";
import { RangeSchema, RangesSchema, RecordSchema } from "../model/schemas.ts";
import { hashRecord } from "../table/sorted-records.ts";
import type { HomeRecords } from "./home-records.ts";
import type { Listings } from "./listings.ts";
import type { RangeOwnership } from "./range-ownership.ts";

export const ScanSchema = v.object({
  /** Bounds on the identities of the records wanted. */
  range: RangeSchema,
  /** The keys of an index to search, instead of the range itself. */
  index: v.nullable(RangeSchema),
  where: v.pipe(v.array(v.string()), v.maxLength(MAX_CONDITIONS)),
  limit: v.pipe(Count, v.minValue(1), v.maxValue(LIMITS.largestPage + 1)),
  critical: v.optional(v.boolean()),
  contains: v.optional(v.string()),
  distinct: v.boolean(),
  explain: v.boolean(),
  /** From a watcher: only the records at these points, and none unless all of them are vouched for. */
  arcs: v.optional(RangesSchema),
  digestOnly: v.optional(v.boolean()),
});

const ScannedSchema = v.object({
  records: RecordBatchSchema,
  /** In place of the records, if only that was asked for. */
  digest: v.optional(v.number()),
  /** If it stopped early: the bound below which it has given everything. */
  reached: v.nullable(v.string()),
  vouched: RangesSchema,
  /** The peers to which edges lead within the range. */
  onward: v.array(v.string()),
  lost: Count,
  nodes: Count,
  labels: v.array(v.string()),
});

export type Scan = v.InferOutput<typeof ScanSchema>;
type ScanReply = v.InferOutput<typeof ScannedSchema>;
export type Scanned = Omit<ScanReply, "records"> & { readonly records: HeldRecord[] };

type Visit = Omit<Scan, "limit" | "distinct">;

interface Visited extends Pick<ScanReply, "onward" | "nodes" | "labels"> {
  /** The first key that it did not come to. */
  readonly stoppedAt: string | null;
  /** The nodes held all that they should. */
  readonly intact: boolean;
  /** Wanted or not. */
  readonly recordsSeen: number;
}

type Found = Visited & { readonly matches: readonly HeldRecord[] };

/** Served by {@link Scanner.scan}. */
export const SCAN = procedure("scan", ScanSchema, ScannedSchema);

/**
 * The common case in few bytes, served by {@link Scanner.lookup}: a name's records, or null if the peer cannot vouch for
 * them or they are many.
 */
export const LOOKUP = procedure("lookup", v.string(), v.nullable(v.tuple([v.array(RecordSchema), Count])));

const FEW_RECORDS = 32;
/** One scan yields to other work after this many nodes, and sends about this many characters at most. */
const MOST_NODES = 20_000;
const MOST_TEXT = 4_000_000;
const LABELS_EXPLAINED = 500;
const NOTHING_VOUCHED: ScanReply = {
  records: packRecords([]),
  reached: null,
  vouched: [],
  onward: [],
  lost: 0,
  nodes: 0,
  labels: [],
};

/** The home's half of a query: one message, however many of its nodes that takes. */
export class Scanner {
  constructor(
    private readonly members: MemberTable,
    private readonly runtime: Runtime,
    private readonly sweep: Sweep,
    private readonly ownership: RangeOwnership,
    private readonly hosted: HomeRecords,
    private readonly demand: Demand,
    private readonly listings: Listings,
  ) {}

  lookup(key: string): [HeldRecord[], number] | null {
    const [node, twin] = this.runtime.nodes.labelled(key);
    if (twin || node?.records.size > FEW_RECORDS || !this.ownership.vouchesFor(key)) return null;
    this.demand.count(key);
    return [node?.records.toArray().filter((record) => record.key === key) ?? [], this.members.unreachable];
  }

  scan(request: Scan): ScanReply {
    const { limit, digestOnly } = request;
    const found = request.index ? this.#readIndex(request, request.index) : this.#readNames(request);
    if (!found) return NOTHING_VOUCHED;
    const { matches, stoppedAt, intact, onward, nodes, labels } = found;
    const records = matches.slice(0, fitting(matches, limit));
    return {
      records: packRecords(digestOnly ? [] : records),
      ...(digestOnly && { digest: digestOf(records) }),
      reached: records.length < matches.length ? identityOf(matches[records.length]) : stoppedAt,
      vouched: intact ? [...this.ownership.vouched] : [],
      onward,
      lost: this.members.unreachable,
      nodes,
      labels,
    };
  }

  /** Hands over each node's wanted records, in no order, until `take` has had enough or other work is due its turn. */
  visit(request: Visit, take: (records: HeldRecord[]) => boolean): Visited | null {
    const { demand, runtime, sweep, hosted, ownership } = this;
    const { range, index, arcs } = request;
    if (arcs && subtract(arcs, ownership.vouched).length > 0) return null;
    const isWanted = this.#filterOf(request);
    const keys = index ?? keysOf(range);
    const onward = new Set<PeerId>();
    const labels: string[] = [];
    let nodes = 0;
    let recordsSeen = 0;
    let hasEnough = false;
    let stoppedAt: string | null = null;
    let lastLabel: string | null = null;

    for (const node of walk(runtime, keys, (peer) => onward.add(peer))) {
      const inRange = contains(keys, node.label);
      if (!index && inRange && node.label !== lastLabel && (hasEnough || nodes >= MOST_NODES)) {
        stoppedAt = node.label;
        break;
      }
      if (nodes++ < LABELS_EXPLAINED && request.explain) labels.push(node.label);
      lastLabel = node.label;
      if (!inRange || node.records.size === 0) continue;
      const held = node.records.toArray().filter(({ key }) => key === node.label);
      const atBound = index !== null || node.label === keys.from;
      recordsSeen += held.length;
      if (index && !ownership.isHomeTo(node.label)) continue;
      hasEnough = take((index ? held.map(recordBehind) : held).filter((record) => isWanted(record, atBound)));
    }

    demand.count(lastLabel ?? keys.from);
    // A broken edge hides records from the walk, but not from the ledger.
    const intact = recordsSeen === hosted.expectedIn({ from: keys.from, to: stoppedAt ?? keys.to });
    if (!intact) sweep.hurry();
    return { stoppedAt, intact, recordsSeen, onward: [...onward], nodes, labels };
  }

  #readNames(request: Scan): Found | null {
    const { limit, distinct } = request;
    const matches: HeldRecord[] = [];
    const visited = this.visit(request, (records) => {
      matches.push(...records.length > 1 ? inOrder(records).slice(0, distinct ? 1 : limit + 1) : records);
      return matches.length >= limit;
    });
    return visited && { ...visited, matches };
  }

  #readIndex(request: Scan, index: KeyRange): Found | null {
    const { listings, hosted, ownership } = this;
    const { range: { from, to }, where, critical, contains, arcs, limit } = request;
    const question = JSON.stringify([index, to, where, critical, contains, arcs]);
    const listed = listings.read(question, from, limit + 1);
    if (listed) return { ...listed, stoppedAt: null, intact: true, recordsSeen: 0, nodes: 0, labels: [] };

    const groups: HeldRecord[][] = [];
    const visited = this.visit(request, (records) => (groups.push(records), false));
    const matches = inOrder(groups.flat());
    if (visited?.intact && visited.recordsSeen > limit && hosted.isIdle && ownership.vouchesForAll) {
      const isWanted = this.#filterOf(request);
      listings.keep(question, { index, from, records: matches, onward: visited.onward, isWanted });
    }
    return visited && { ...visited, matches };
  }

  /** Only the records of the range's first key need comparing with its bounds. */
  #filterOf(request: Visit): (record: HeldRecord, atBound?: boolean) => boolean {
    const { range, arcs, critical, where } = request;
    const selection = { contains: request.contains ?? "", conditions: where.map(parseCondition) };
    return (record, atBound = true) =>
      (!atBound || contains(range, identityOf(record))) &&
      (!arcs || this.members.ring.isIn(arcs, record.key)) &&
      (critical || !isCritical(record)) && matches(selection, record);
  }
}

export function digestOf(records: readonly HeldRecord[]): Digest {
  return records.reduce((sum, record) => addDigests(sum, hashText(record.owner + hashRecord(record))), 0);
}

/** How many of the records go into one reply. */
export function fitting(records: readonly HeldRecord[], limit: number): number {
  const most = Math.min(records.length, limit);
  if (most * LIMITS.recordBytes <= MOST_TEXT) return most;
  let text = 0;
  for (let count = 0; count < most; count++) {
    const { name, id, endpoint, attrs } = records[count];
    text += 2 * name.length + id.length + (endpoint?.length ?? 0);
    for (const attribute in attrs) text += attribute.length + String(attrs[attribute]).length;
    if (text > MOST_TEXT) return count;
  }
  return most;
}
