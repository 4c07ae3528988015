import * as v from "valibot";
import type { PeerId } from "../../../actors/address.ts";
import { type HeldRecord, identityOf, isCritical } from "../../../actors/record.ts";
import { addDigests, type Digest, hashText } from "../../base/digest.ts";
import { LIMITS } from "../../base/limits.ts";
import { contains, subtract } from "../../base/ranges.ts";
import type { Demand } from "../../overlay/balance/demand.ts";
import type { MemberTable } from "../../overlay/member-table.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import type { Sweep } from "../../runtime/sweep.ts";
import { walk } from "../../runtime/walk.ts";
import { procedure } from "../../transport/calls.ts";
import { Count } from "../../transport/wire.ts";
import { holds, MAX_CONDITIONS, parseCondition } from "../model/conditions.ts";
import { recordBehind } from "../model/indexes.ts";
import { inOrder, keysOf } from "../model/query.ts";
import { packRecords, RecordBatchSchema } from "../model/record-batch.ts";
import { RangeSchema, RangesSchema, RecordSchema } from "../model/schemas.ts";
import { hashRecord } from "../table/sorted-records.ts";
import type { HomeRecords } from "./home-records.ts";
import type { RangeOwnership } from "./range-ownership.ts";

const ScanSchema = v.object({
  /** Bounds on the identities of the records wanted. */
  range: RangeSchema,
  /** The keys of an index to search, instead of the range itself. */
  index: v.nullable(RangeSchema),
  where: v.pipe(v.array(v.string()), v.maxLength(MAX_CONDITIONS)),
  limit: v.pipe(Count, v.minValue(1), v.maxValue(LIMITS.largestPage + 1)),
  critical: v.optional(v.boolean()),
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
  ) {}

  lookup(key: string): [HeldRecord[], number] | null {
    const [node, twin] = this.runtime.nodes.labelled(key);
    if (twin || node?.records.size > FEW_RECORDS || !this.ownership.vouchesFor(key)) return null;
    this.demand.count(key);
    return [node?.records.toArray().filter((record) => record.key === key) ?? [], this.members.unreachable];
  }

  scan(request: Scan): ScanReply {
    const { demand, members, runtime, sweep, hosted, ownership } = this;
    const { range, index, limit, distinct, arcs, digestOnly } = request;
    if (arcs && subtract(arcs, ownership.vouched).length > 0) return NOTHING_VOUCHED;
    const conditions = request.where.map(parseCondition);
    const isWanted = (record: HeldRecord, atBound: boolean): boolean =>
      (!atBound || contains(range, identityOf(record))) &&
      (!arcs || members.ring.isIn(arcs, record.key)) &&
      (request.critical || !isCritical(record)) &&
      conditions.every((condition) => holds(condition, record.attrs));
    const keys = index ?? keysOf(range);
    const onward = new Set<PeerId>();
    const labels: string[] = [];
    const matches: HeldRecord[] = [];
    let nodes = 0;
    let recordsSeen = 0;
    let stoppedAt: string | null = null;
    let lastLabel: string | null = null;

    for (const node of walk(runtime, keys, (peer) => onward.add(peer))) {
      const inRange = contains(keys, node.label);
      // An index is in the order of its values, so all of it has to be seen before a page can be cut.
      if (!index && inRange && node.label !== lastLabel && (matches.length >= limit || nodes >= MOST_NODES)) {
        stoppedAt = node.label;
        break;
      }
      if (nodes++ < LABELS_EXPLAINED && request.explain) labels.push(node.label);
      lastLabel = node.label;
      if (!inRange || node.records.size === 0) continue;
      const atBound = index !== null || node.label === keys.from;
      const counts = !index || ownership.isHomeTo(node.label);
      const first = matches.length;
      for (const held of node.records.toArray()) {
        if (held.key !== node.label) continue;
        recordsSeen++;
        const record = index ? recordBehind(held) : held;
        if (counts && isWanted(record, atBound)) matches.push(record);
      }
      if (matches.length > first + 1) {
        matches.push(...inOrder(matches.splice(first)).slice(0, distinct && !index ? 1 : limit + 1));
      }
    }

    demand.count(lastLabel ?? keys.from);
    // A broken edge hides records from the walk, but not from the ledger.
    const intact = recordsSeen === hosted.expectedIn({ from: keys.from, to: stoppedAt ?? keys.to });
    if (!intact) sweep.hurry();
    const records = (index ? inOrder(matches) : matches).slice(0, fitting(matches, limit));
    return {
      records: packRecords(digestOnly ? [] : records),
      ...(digestOnly && { digest: digestOf(records) }),
      reached: records.length < matches.length ? identityOf(matches[records.length]) : stoppedAt,
      vouched: intact ? [...ownership.vouched] : [],
      onward: [...onward],
      lost: members.unreachable,
      nodes,
      labels,
    };
  }
}

export function digestOf(records: readonly HeldRecord[]): Digest {
  return records.reduce((sum, record) => addDigests(sum, hashText(record.owner + hashRecord(record))), 0);
}

/** How many of the records go into one reply. */
function fitting(records: readonly HeldRecord[], limit: number): number {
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
