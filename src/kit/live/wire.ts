/** What the peers of a run say to each other and to whoever watches it. Values travel, and code never does. */
import * as v from "valibot";
import { PeerIdSchema } from "../../../signaling/protocol.ts";
import { procedure } from "../../transport/calls.ts";
import { PROTOCOL_NAME } from "../model/define.ts";
import type { Firing } from "../model/types.ts";
import { EdgesSchema, EnvelopeSchema, Id, ProcessSchema, SettingsSchema } from "../model/schemas.ts";

export const MOST_LIVE_PROCESSES = 128;
export const PACE_MS = { least: 10, usual: 100, most: 10_000 } as const;

const Name = v.pipe(v.string(), v.regex(PROTOCOL_NAME));
const Time = v.pipe(v.number(), v.finite());
const Processes = v.array(ProcessSchema);
const Envelopes = v.array(EnvelopeSchema);

export const RunIdSchema = v.object({ name: Name, run: v.string() });

export const PlanSchema = v.object({
  ...RunIdSchema.entries,
  settings: SettingsSchema,
  edges: EdgesSchema,
  /** The peer of each process. */
  hosts: v.pipe(v.array(PeerIdSchema), v.minLength(2), v.maxLength(MOST_LIVE_PROCESSES)),
  /** The least time between a process's turns. */
  paceMs: v.pipe(v.number(), v.minValue(PACE_MS.least), v.maxValue(PACE_MS.most)),
});

export const StartSchema = v.object({
  plan: PlanSchema,
  start: v.object({ processes: Processes, inFlight: Envelopes }),
});

export const OffersSchema = v.object({
  allowsChaos: v.boolean(),
  /** `digest` is that of the module's text, if it came from a file. */
  protocols: v.array(
    v.object({ name: Name, digest: v.nullable(v.string()), running: v.nullable(PlanSchema) }),
  ),
});

const FiringSchema: v.GenericSchema<Firing> = v.object({
  before: ProcessSchema,
  after: ProcessSchema,
  received: v.nullable(EnvelopeSchema),
  sent: Envelopes,
  rules: v.array(v.string()),
});

/** `contents` is null while one of its messages is on the network. */
const ChannelSchema = v.object({ sender: Id, to: Id, contents: v.nullable(Envelopes) });
const channels = v.array(ChannelSchema);

const EntrySchema = v.variant("type", [
  /** `takenFrom` is the process from whose channel the move took a message. */
  v.object({
    type: v.literal("move"),
    time: Time,
    firings: v.pipe(v.array(FiringSchema), v.nonEmpty()),
    takenFrom: v.nullable(Id),
  }),
  /** After a delivery or a loss. */
  v.object({ type: v.literal("channel"), time: Time, channels }),
  v.object({ type: v.literal("fault"), time: Time, process: ProcessSchema, channels }),
  /** All that this peer holds, but for what other peers have written to its processes after `knownUntil`. */
  v.object({ type: v.literal("state"), time: Time, knownUntil: Time, processes: Processes, channels }),
]);

export const NewsSchema = v.object({
  /** They end with a state, and no later entry will be from before that. */
  entries: v.array(EntrySchema),
  /** What to ask from next time. */
  next: Id,
  /** False if entries from before these are missing. */
  isWhole: v.boolean(),
  isRunning: v.boolean(),
  /** The mistake that stopped the run here. */
  failure: v.nullable(v.string()),
});

const ConsentSchema = v.object({
  time: Time,
  versions: v.array(v.object({ process: ProcessSchema, time: Time })),
});

/** A copy leaves the message in its channel. */
const DeliverySchema = v.object({
  sender: Id,
  ticket: Id,
  time: Time,
  envelope: EnvelopeSchema,
  isCopy: v.boolean(),
});

export type ChannelState = v.InferOutput<typeof ChannelSchema>;
export type Delivery = v.InferOutput<typeof DeliverySchema>;
export type Consent = v.InferOutput<typeof ConsentSchema>;
/** A process, as it was known to be at that time. */
export type Version = Consent["versions"][number];
export type RunId = v.InferOutput<typeof RunIdSchema>;
export type Plan = v.InferOutput<typeof PlanSchema>;
export type Start = v.InferOutput<typeof StartSchema>;
export type Offers = v.InferOutput<typeof OffersSchema>;
export type Entry = v.InferOutput<typeof EntrySchema>;
export type News = v.InferOutput<typeof NewsSchema>;

const inRun = <Fields extends v.ObjectEntries>(fields: Fields) =>
  v.object({ ...RunIdSchema.entries, ...fields });

export const OFFERS = procedure("protocol-offers", v.null(), OffersSchema, { needs: "read" });
export const WATCH = procedure("protocol-watch", inRun({ from: v.nullable(Id) }), NewsSchema, {
  needs: "read",
});
export const START = procedure("protocol-start", StartSchema, v.null(), { needs: "chaos" });
export const STOP = procedure("protocol-stop", RunIdSchema, v.null(), { needs: "chaos" });

/** These two are taken only from the run's own peers. */
export const ASK_TURN = procedure("protocol-ask-turn", inRun({ time: Time }), ConsentSchema);
/** Gives the time of the receipt. */
export const DELIVER = procedure("protocol-deliver", inRun(DeliverySchema.entries), Time);
