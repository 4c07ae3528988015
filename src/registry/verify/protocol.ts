/** What peers say to each other about verification, and the shapes of the waves' own messages. */
import * as v from "valibot";
import { LONGEST_WAVE_MS } from "../../../actors/wave.ts";
import { RangeSchema } from "../model/schemas.ts";
import { procedure } from "../../transport/calls.ts";
import { Count } from "../../transport/wire.ts";

const Lifetime = v.pipe(v.number(), v.minValue(0), v.maxValue(LONGEST_WAVE_MS));

const FaultSchema = v.object({
  node: v.nullable(v.string()),
  label: v.string(),
  peer: v.string(),
  kind: v.string(),
  problem: v.string(),
});
const WaveNameSchema = v.object({ id: v.string(), origin: v.string() });
const findings = { reached: Count, faults: v.array(FaultSchema), faultCount: Count };

const FindingsSchema = v.object({ ...findings, rival: v.nullable(WaveNameSchema) });
const WaveSchema = v.object({
  ...WaveNameSchema.entries,
  pass: v.picklist(["elect", "check"]),
  scope: v.nullable(RangeSchema),
  forMs: Lifetime,
});

export const WAVE_MESSAGES = {
  WAVE: v.object({ type: v.string(), wave: WaveSchema }),
  ECHO: v.object({ type: v.string(), wave: WaveNameSchema, tally: FindingsSchema }),
};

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

/** After a wave: what the peer hosts, and what is wrong with the nodes that were not reached, and with its records. */
export const CENSUS = procedure(
  "census",
  v.object({ wave: v.string(), scope: v.nullable(RangeSchema), tookMs: v.number() }),
  v.object({ nodes: Count, tally: FindingsSchema, changing: v.boolean() }),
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
