/** How a home is asked to count or rank its records, so that they need not travel. */
import * as v from "valibot";
import { procedure } from "../../transport/calls.ts";
import { Count } from "../../transport/wire.ts";
import { ScanSchema } from "../home/scan.ts";
import { RecordBatchSchema } from "../model/record-batch.ts";
import { RangesSchema } from "../model/schemas.ts";

const { range, where, critical, limit } = ScanSchema.entries;
const RankSchema = v.pipe(
  v.tuple([v.nullable(v.union([v.string(), v.number(), v.boolean()])), v.string()]),
  v.readonly(),
);

const QuestionSchema = v.object({
  range,
  where,
  critical,
  contains: v.string(),
  /** The points that the asker takes this home for. No two homes are given the same, so nothing counts twice. */
  arcs: RangesSchema,
  by: v.nullable(v.string()),
  /** With an order, the reply has the first `limit` records. */
  order: v.nullable(
    v.object({ attribute: v.string(), descending: v.boolean(), after: v.nullable(RankSchema) }),
  ),
  limit,
});
export type Question = v.InferOutput<typeof QuestionSchema>;

const SummarySchema = v.object({
  /** With an order, of the records that come after its `after`. */
  count: Count,
  groups: v.array(v.tuple([v.string(), Count])),
  first: RecordBatchSchema,
  lost: Count,
});
export type SentSummary = v.InferOutput<typeof SummarySchema>;

/** Null if the home cannot vouch for all of the arcs. */
export const SUMMARIZE = procedure("summarize", QuestionSchema, v.nullable(SummarySchema));
