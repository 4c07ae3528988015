import * as v from "valibot";
import { parseInput } from "../../base/input.ts";
import type { Protocol } from "../model/define.ts";
import { Model } from "../model/model.ts";
import { parametersOf } from "../model/parameters.ts";
import {
  EdgesSchema,
  EnvelopeSchema,
  Id,
  ProcessSchema,
  requireStart,
  SettingsSchema,
} from "../model/schemas.ts";
import { type Replay, replay } from "./replay.ts";

const ReportSchema = v.object({
  counterExample: v.object({
    violation: v.picklist(["closure", "dead end", "cycle", "safety"]),
    parameters: v.intersect([v.object({ size: Id }), SettingsSchema]),
    edges: EdgesSchema,
    start: v.object({ processes: v.array(ProcessSchema), inFlight: v.array(EnvelopeSchema) }),
    moves: v.array(v.union([
      v.object({ turns: v.array(Id) }),
      v.object({ fate: v.picklist(["deliver", "duplicate", "lose"]), envelope: EnvelopeSchema }),
    ])),
    loopsFrom: v.nullable(Id),
  }, "it has no counter-example with moves"),
}, "it is not what a check prints as JSON");

/** Replays the counter-example of a saved report, on rules that may have changed since. */
export function replayRecording(protocol: Protocol, report: unknown): Replay {
  const { parameters: { size, ...set }, edges, ...steps } =
    parseInput(ReportSchema, report, "the report").counterExample;
  const model = new Model(protocol, parametersOf(protocol, { size, set }, size), edges);
  requireStart(model, steps.start);
  return replay(model, steps);
}
