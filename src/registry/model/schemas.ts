/** The shapes that several of the registry's messages share. */
import * as v from "valibot";
import { HEALTH_STATUSES, type HeldRecord } from "../../../actors/record.ts";
import { LIMITS } from "../../base/limits.ts";
import { Count } from "../../transport/wire.ts";

export const RangeSchema = v.object({ from: v.string(), to: v.nullable(v.string()) });
export const RangesSchema = v.array(RangeSchema);

export const RefSchema = v.object({ key: v.string(), owner: v.string(), id: v.string() });

/** Checked by hand, and kept as it came: records are most of the traffic, and a later version may add to them. */
export const RecordSchema = v.custom<HeldRecord>(isRecord, "Expected a record");

export const ProofSchema = v.object({ attestation: v.string(), path: v.string() });

/** An owner sends no more in one change. */
export const RECORDS_PER_WRITE = 250;
export const ChangeSchema = v.object({ puts: v.array(RecordSchema), drops: v.array(RefSchema) });
export type Change = v.InferOutput<typeof ChangeSchema>;

export const OwnerDigestsSchema = v.array(v.object({ owner: v.string(), digest: v.number() }));
export type OwnerDigest = v.InferOutput<typeof OwnerDigestsSchema>[number];

const Age = v.pipe(v.number(), v.minValue(0));

/** A lease as it travels: by the age of the owner's silence, since no two peers share a clock. */
export const LeasesSchema = v.array(
  v.object({ owner: v.string(), speaker: v.string(), silentMs: Age, graceMs: Age, term: v.optional(Count) }),
);
export type LeaseReport = v.InferOutput<typeof LeasesSchema>[number];

const AttachmentSchema = v.object({
  /** An older guest gives none. */
  term: v.optional(Count),
  silentMs: Age,
});
export type Attachment = v.InferOutput<typeof AttachmentSchema>;

/** What a gateway adds to a message about its guests, by guest. */
export const GuestFieldsSchema = v.object({
  /** In a keyed overlay: the guest's word that the sender speaks for it. */
  mandates: v.optional(v.record(v.string(), v.string())),
  attachments: v.optional(v.record(v.string(), AttachmentSchema)),
});
export type GuestFields = v.InferOutput<typeof GuestFieldsSchema>;

export function isRecord(value: unknown): boolean {
  if (typeof value !== "object" || value === null) return false;
  const { key, owner, id, name, endpoint, attrs, lingerMs } = value as Record<string, unknown>;
  return typeof key === "string" && key !== "" && key.length <= 4 * LIMITS.nameBytes &&
    typeof owner === "string" && typeof id === "string" && typeof name === "string" &&
    (endpoint === null || typeof endpoint === "string") &&
    typeof lingerMs === "number" && lingerMs >= 0 && lingerMs <= LIMITS.lingerMs && areAttributes(attrs) &&
    hasSoundExtras(value as Record<string, unknown>);
}

/** Only a check's owner reads more of it than this. */
const ResultsSchema = v.array(
  v.object({ id: v.string(), status: v.picklist(HEALTH_STATUSES), output: v.optional(v.string()) }),
);

function hasSoundExtras({ ttlMs, maintenance, checks, proof }: Record<string, unknown>): boolean {
  return (proof === undefined || v.is(ProofSchema, proof)) &&
    (ttlMs === undefined || Number.isFinite(ttlMs)) &&
    (maintenance === undefined || typeof maintenance === "string") &&
    (checks === undefined || v.is(ResultsSchema, checks));
}

function areAttributes(attrs: unknown): boolean {
  if (typeof attrs !== "object" || attrs === null || Object.getPrototypeOf(attrs) !== Object.prototype) {
    return false;
  }
  for (const name in attrs) {
    const value = (attrs as Record<string, unknown>)[name];
    if (typeof value !== "string" && typeof value !== "boolean" && !Number.isFinite(value)) return false;
  }
  return true;
}
