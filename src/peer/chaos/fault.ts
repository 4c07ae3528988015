/** A fault as users ask for it. */
import * as v from "valibot";
import { type Duration, formatDuration, parseDuration } from "../../base/duration.ts";
import { badInput, quote } from "../../base/errors.ts";
import { parseInput } from "../../base/input.ts";
import { PEER_KINDS } from "../../transport/card.ts";
import { FAULT_NAMES, type FaultName, FAULTS, lasts } from "./catalogue.ts";
import { LONGEST_FAULT_MS, Seed, Share } from "./orders.ts";

const DEFAULT_SHARE = 0.3;
export const MOST_PARTS = 100;

const AddressSchema = v.object({ id: v.string(), label: v.string() });
const DurationSchema = v.union([v.string(), v.number()]);

const AimedSchema = v.strictObject({
  fault: v.picklist(FAULT_NAMES),
  share: v.optional(Share),
  seed: v.optional(Seed),
  /** Only the labels and keys that start with this. */
  prefix: v.optional(v.string()),
  /** Only these peers, by name or id. */
  peers: v.optional(v.array(v.string())),
  kinds: v.optional(v.array(v.picklist(PEER_KINDS))),
  /** Only the peers in these zones. */
  zones: v.optional(v.array(v.string())),
  /** How long a lasting fault lasts. */
  for: v.optional(DurationSchema),
  /** How long `delay` holds a packet back. */
  delay: v.optional(DurationSchema),
  /** Into how many `partition` splits the overlay. */
  parts: v.optional(v.pipe(v.number(), v.integer(), v.minValue(2), v.maxValue(MOST_PARTS))),
});

const SetSchema = v.strictObject({
  fault: v.literal("set"),
  nodes: v.array(v.strictObject({
    id: v.string(),
    label: v.optional(v.string()),
    parent: v.optional(v.nullable(AddressSchema)),
    children: v.optional(v.array(AddressSchema)),
  })),
});

export const FaultSchema = v.variant("fault", [AimedSchema, SetSchema]);
export type Fault = v.InferOutput<typeof FaultSchema>;
export type AimedFault = v.InferOutput<typeof AimedSchema>;

/** Refuses a setting that the fault would ignore, so that no experiment is other than its author thinks. */
export function checkFault(input: unknown): Fault {
  const name = (input as { fault?: unknown } | null)?.fault;
  if (typeof name === "string" && name !== "set" && !Object.hasOwn(FAULTS, name)) {
    throw badInput(`there is no fault ${quote(name)}; "coppice chaos list" explains them all`);
  }
  const fault = parseInput(FaultSchema, input, "the fault");
  if (fault.fault === "set") return fault;
  const applies = {
    for: lasts(fault.fault),
    delay: fault.fault === "delay",
    prefix: takesPrefix(fault.fault),
    parts: fault.fault === "partition",
  };
  for (const setting of ["for", "delay", "prefix", "parts"] as const) {
    if (fault[setting] === undefined) continue;
    if (!applies[setting]) {
      throw badInput(`the fault ${fault.fault} takes no "${setting}"`);
    }
    if (setting === "for" || setting === "delay") lastingMs(fault[setting], `"${setting}"`);
  }
  return fault;
}

/** A fault of whole peers takes all that are named, and a partition into `parts` makes them equal. */
export function shareOf({ fault, share, peers, zones, parts }: Omit<AimedFault, "for" | "delay">): number {
  if (share !== undefined) return share;
  if (FAULTS[fault].unit === "peer" && (peers ?? zones)) return 1;
  return parts ? 1 - 1 / parts : DEFAULT_SHARE;
}

export function defaultDelayMs(periodMs: number): number {
  return Math.min(periodMs, 1000);
}

export function defaultLastingMs(periodMs: number): number {
  return Math.min(10 * periodMs, 60_000);
}

export function lastingMs(duration: Duration, what: string): number {
  const ms = parseDuration(duration, what);
  if (ms >= 1 && ms <= LONGEST_FAULT_MS) return ms;
  throw badInput(`${what} must be from 1ms to ${formatDuration(LONGEST_FAULT_MS)}`);
}

export function takesPrefix(fault: FaultName): boolean {
  return ["node", "record", "copy", "process"].includes(FAULTS[fault].unit);
}
