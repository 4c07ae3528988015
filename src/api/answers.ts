/** The shapes of answers, for the OpenAPI description. Later versions may add fields. */
import * as v from "valibot";
import { HEALTH_STATUSES } from "../../actors/record.ts";
import { described } from "../base/described.ts";
import { CheckSchema } from "../registry/model/checks.ts";
import { AttributesSchema } from "./registration-schema.ts";

export const Whole = v.pipe(v.number(), v.integer());

export const Rtt = described(
  v.nullable(v.number()),
  "The round-trip time from this peer in ms, if it is known",
);
export const Zone = v.nullable(v.string());

export const RecordAnswer = v.object({
  name: v.string(),
  id: v.string(),
  endpoint: v.nullable(v.string()),
  attrs: AttributesSchema,
  owner: described(v.string(), "The peer that it was registered through"),
  ttl: v.optional(described(v.number(), "In milliseconds")),
  linger: v.optional(described(v.number(), "In milliseconds, if it is not the default")),
  status: v.optional(described(v.picklist(HEALTH_STATUSES), "If it has checks or is in maintenance")),
  checks: v.optional(v.array(CheckSchema)),
  maintenance: v.optional(described(v.string(), "Why it was taken out of service")),
  weight: v.optional(described(Whole, "If it is not 1")),
  warningWeight: v.optional(described(Whole, "If it is not its weight")),
  rtt: v.optional(Rtt),
  zone: v.optional(described(Zone, "With near=true, like rtt: its owner's")),
  proof: v.optional(described(v.looseObject({}), "With proofs=true: what ties it to its owner's signature")),
});

export const Complete = described(v.boolean(), "No record of an owner in reach is missing");

export const FindAnswer = v.object({
  records: v.array(RecordAnswer),
  complete: Complete,
  unreachable: described(Whole, "How many members were lately lost without a goodbye"),
  doubts: v.optional(v.array(v.object({ from: v.string(), to: v.nullable(v.string()) }))),
  next: v.optional(described(v.string(), "Pass it as after for the following page")),
  age: v.optional(described(Whole, "If a view answered a stale read: how many ms ago it was vouched for")),
  verified: v.optional(v.boolean()),
  explain: v.optional(v.object({ index: v.nullable(v.string()), nodes: Whole, steps: v.array(v.unknown()) })),
});

export const CountAnswer = v.object({
  count: Whole,
  groups: v.optional(described(v.record(v.string(), Whole), "With by: how many have each value")),
  ...v.pick(FindAnswer, ["complete", "unreachable", "doubts", "age"]).entries,
});

export const ErrorAnswer = v.object({ error: v.object({ code: v.string(), message: v.string() }) });
