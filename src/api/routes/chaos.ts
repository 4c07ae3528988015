import * as v from "valibot";
import { parseInput } from "../../base/input.ts";
import { type Fault, FaultSchema } from "../../peer/chaos/fault.ts";
import { ObservationSchema, observe } from "../../peer/chaos/observe.ts";
import { FiringSchema } from "../../peer/chaos/orders.ts";
import { Whole } from "../answers.ts";
import { operation } from "../operation.ts";

const Conditions = v.array(
  v.object({ id: v.string(), name: v.string(), held: v.boolean(), lasting: v.array(v.string()) }),
);
const HoldSchema = v.optional(v.strictObject({ for: v.optional(v.union([v.string(), v.number()])) }), {});

export const chaosOperations = [
  operation({
    id: "strike",
    method: "POST",
    path: "/api/chaos",
    summary: "Damage the peers that allow it",
    body: FaultSchema,
    answer: v.object({
      fault: v.string(),
      seed: v.optional(Whole),
      peers: Whole,
      struck: Whole,
      targets: v.array(v.string()),
      forMs: v.optional(v.number()),
    }),
    handle: ({ access, body }) => access.toStrike().core.chaos.strike(body as Fault),
  }),
  operation({
    id: "chaosStatus",
    method: "GET",
    path: "/api/chaos",
    summary: "The peers that allow chaos, and what it is doing to them",
    answer: Conditions,
    handle: ({ access }) => access.toStrike().core.chaos.conditions(),
  }),
  operation({
    id: "observe",
    method: "GET",
    path: "/api/chaos/observation",
    summary: "What is amiss in the overlay now, judged from outside the repair code",
    answer: ObservationSchema,
    handle: ({ access }) => observe(access.toRead().core),
  }),
  operation({
    id: "stopChaos",
    method: "POST",
    path: "/api/chaos/stop",
    summary: "End every lasting fault and hold",
    answer: Conditions,
    handle: ({ access }) => access.toStrike().core.chaos.stop(),
  }),
  operation({
    id: "holdRepair",
    method: "POST",
    path: "/api/chaos/hold",
    summary: "Pause repair on the peers that allow chaos",
    body: HoldSchema,
    answer: Conditions,
    handle: ({ access, body }) =>
      access.toStrike().core.chaos.hold(parseInput(HoldSchema, body, "the hold").for),
  }),
  operation({
    id: "stepRepair",
    method: "POST",
    path: "/api/chaos/step",
    summary: "Let held repair take one round",
    answer: v.object({
      transitions: Whole,
      rules: v.record(v.string(), Whole),
      firings: v.array(FiringSchema),
    }),
    handle: ({ access }) => access.toStrike().core.chaos.step(),
  }),
  operation({
    id: "resumeRepair",
    method: "POST",
    path: "/api/chaos/resume",
    summary: "Let repair go on",
    answer: Conditions,
    handle: ({ access }) => access.toStrike().core.chaos.resume(),
  }),
];
