/** The shapes of verification waves on the wire. */
import * as v from "valibot";
import { LONGEST_WAVE_MS } from "../../../actors/wave.ts";
import { Count } from "../../transport/wire.ts";
import { RangeSchema } from "./schemas.ts";

export const Lifetime = v.pipe(v.number(), v.minValue(0), v.maxValue(LONGEST_WAVE_MS));

export const FaultSchema = v.object({
  node: v.nullable(v.string()),
  label: v.string(),
  peer: v.string(),
  kind: v.string(),
  problem: v.string(),
});
export const WaveNameSchema = v.object({ id: v.string(), origin: v.string() });
export const findings = { reached: Count, faults: v.array(FaultSchema), faultCount: Count };

export const FindingsSchema = v.object({ ...findings, rival: v.nullable(WaveNameSchema) });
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
