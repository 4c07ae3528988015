/** What peers say to each other about verification. */
import * as v from "valibot";
import { procedure } from "../../transport/calls.ts";
import { Count } from "../../transport/wire.ts";
import { FaultSchema, findings, Lifetime, WaveNameSchema } from "../model/wave-schemas.ts";

export const VerdictSchema = v.object({
  correct: v.boolean(),
  /** How many nodes the peers say that they host. `reached` is how many the wave checked. */
  nodes: Count,
  ...findings,
  peers: Count,
  /** Members lately lost without a goodbye. */
  unreachable: Count,
  /** Nodes were moving or records were being written, which can look like damage. */
  changing: v.boolean(),
});
export type Verdict = v.InferOutput<typeof VerdictSchema>;

/** A wave that has given way asks the winner's origin for a verdict. Null if that peer knows of no such wave. */
export const ENROL = procedure(
  "enrol",
  v.object({ wave: v.string(), forMs: Lifetime }),
  v.nullable(v.union([v.object({ verdict: VerdictSchema }), v.object({ rival: WaveNameSchema })])),
);

const ChangesSchema = v.object({ created: Count, removed: Count, reattached: Count, recordsPlaced: Count });
export type Changes = v.InferOutput<typeof ChangesSchema>;

/** The verdict afterwards, and how it came about. */
export const RepairReportSchema = v.object({
  ...VerdictSchema.entries,
  /** The first of the faults that there were, and their number. */
  found: v.array(FaultSchema),
  foundCount: Count,
  /** How many extra sweeps each peer made. */
  rounds: Count,
  /** All that happened to nodes meanwhile, for whatever reason. */
  changed: ChangesSchema,
  tookMs: Count,
});

/** Asks a peer for an extra sweep, or only to wait until its messages have drained. It answers with running totals. */
export const MEND = procedure(
  "mend",
  v.object({ sweep: v.boolean() }),
  v.object({ events: Count, changes: ChangesSchema }),
);
