/** What a reader and a home say to each other about views. All of it travels on their ordered stream. */
import * as v from "valibot";
import type { HeldRecord } from "../../../actors/record.ts";
import { addDigests, type Digest, hashText } from "../../base/digest.ts";
import type { Member } from "../../overlay/member.ts";
import { procedure } from "../../transport/calls.ts";
import { messageKind } from "../../transport/messenger.ts";
import { Count } from "../../transport/wire.ts";
import { RecordBatchSchema } from "../model/record-batch.ts";
import { RangeSchema, RangesSchema, RecordSchema, RefSchema } from "../model/schemas.ts";
import { hashRecord } from "../table/sorted-records.ts";

export const VIEW_LIMITS = {
  /** Of one peer's views together. */
  bytes: 32 * 1024 * 1024,
  bytesPerView: 2 * 1024 * 1024,
  recordsPerView: 1_000,
  homesPerView: 16,
  /** Of those that hold a lease. Views of its prefixes count too, but are not refused for its sake. */
  readersPerName: 32,
  /** At one home. More than fit in the reader's memory. */
  viewsPerReader: 50_000,
} as const;

const OpeningSchema = v.object({ view: Count, range: RangeSchema, arcs: RangesSchema });
export type Opening = v.InferOutput<typeof OpeningSchema>;
const SnapshotSchema = v.object({ records: RecordBatchSchema, unreachable: Count });
export type Snapshot = v.InferOutput<typeof SnapshotSchema>;
const OpenedSchema = v.union([SnapshotSchema, v.literal("declined"), v.null()]);
export type Opened = v.InferOutput<typeof OpenedSchema>;

/** Subscribes to the keys of `range` that lie in `arcs`. Null if the home cannot vouch for them just now. */
export const OPEN_VIEW = procedure("open-view", OpeningSchema, OpenedSchema);
/** The reader no longer answers from this view, or with null, from any that it has opened here. */
export const CLOSE_VIEW = messageKind("close-view", v.nullable(Count));
export const VIEW_PUT = messageKind("view-put", v.tuple([Count, RecordSchema]));
export const VIEW_DROP = messageKind("view-drop", v.tuple([Count, RefSchema]));
/** The home may miss changes from now on. Writes wait for the reader until it has closed the view. */
export const VIEW_ENDED = messageKind("view-ended", Count);
/** Home to reader. The reply shows that the reader has taken in all that came before. */
export const CONFIRM = procedure("confirm", v.null(), v.literal(true));

/** The reader's own clocks, and its count of the views that it has closed. The home only hands them back. */
const AskedSchema = v.object({ at: v.number(), wall: v.number(), version: Count });
export type Asked = v.InferOutput<typeof AskedSchema>;
export const RENEW = messageKind("renew-views", AskedSchema);

const GrantSchema = v.object({
  asked: AskedSchema,
  leaseMs: v.number(),
  digest: v.number(),
  unreachable: Count,
});
export type LeaseGrant = v.InferOutput<typeof GrantSchema>;
/** Vouches for the views that have this digest. With a `leaseMs` of 0 they serve stale reads only. */
export const GRANT = messageKind("grant-views", GrantSchema);

/** A tab or a worker may sleep at any time, and would hold up writes. */
export function mayHoldLeases({ kind }: Member): boolean {
  return kind === "deno";
}

/** Records are never changed in place. */
const hashes = new WeakMap<HeldRecord, Digest>();

export function digestOfView(id: number, records: readonly HeldRecord[]): Digest {
  let digest = hashText(String(id));
  for (const record of records) {
    let hash = hashes.get(record);
    if (hash === undefined) hashes.set(record, hash = hashText(record.owner + hashRecord(record)));
    digest = addDigests(digest, hash);
  }
  return digest;
}
