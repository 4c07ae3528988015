import * as v from "valibot";
import { Bytes, PeerIdSchema } from "../../../signaling/protocol.ts";
import { LIMITS } from "../../base/limits.ts";
import { messageKind } from "../../transport/messenger.ts";
import { Count } from "../../transport/wire.ts";

const KiB = 1024;
const MiB = 1024 * KiB;

export const CHANNEL_LIMITS = {
  messageBytes: MiB,
  /** Sent, and not yet read at the other end. */
  windowBytes: 256 * KiB,
  /** Waiting for room in the window. */
  queuedBytes: 8 * MiB,
  /** Between two peers. */
  channels: 1024,
  /** That one guest has opened, so that it cannot use up those between its gateway and another peer. */
  guestChannels: 256,
  /** On all the open channels from one peer. */
  unreadBytes: 64 * MiB,
  /** Waiting at a gateway for the next peer on the way. */
  passingBytes: 16 * MiB,
} as const;

/** With room for msgpack's header, so that a whole MiB fits. */
export const LONGEST_DATA = CHANNEL_LIMITS.messageBytes + 8;
export const LONGEST_ERROR = 1024;

/** A gateway passes these on, so none may be large enough to break its stream to another member. */
export const KeySchema = v.pipe(v.string(), v.nonEmpty(), v.maxLength(4 * LIMITS.nameBytes));
export const IdSchema = v.pipe(v.string(), v.maxLength(LIMITS.recordBytes));
const ErrorText = v.pipe(v.string(), v.maxLength(LONGEST_ERROR));

const TargetSchema = v.object({ key: KeySchema, owner: PeerIdSchema, id: IdSchema });

/** Before a target's id, it asks for the record's `fetch`. No id starts so, so a released owner finds no such record. */
export const FETCH_MARK = "\x01";

export function listenerFor({ id }: { readonly id: string }): "fetch" | "onConnect" {
  return id.startsWith(FETCH_MARK) ? "fetch" : "onConnect";
}

const OpenSchema = v.object({ op: v.literal("open"), target: TargetSchema, from: PeerIdSchema, hops: Count });
const StepSchema = v.variant("op", [
  OpenSchema,
  v.object({ op: v.literal("accept") }),
  v.object({ op: v.literal("data"), data: v.pipe(Bytes, v.check(({ length }) => length <= LONGEST_DATA)) }),
  /** That much more has been read. */
  v.object({ op: v.literal("credit"), bytes: Count }),
  /** With no error, it was closed on purpose and everything before it has arrived. */
  v.object({ op: v.literal("close"), error: v.nullable(v.object({ code: ErrorText, message: ErrorText })) }),
]);

export type Step = v.InferOutput<typeof StepSchema>;
export type Open = v.InferOutput<typeof OpenSchema>;

/** The number is the sender's for the channel: positive at the end that opened it, and negative at the other. */
export const CHANNEL = messageKind("channel", v.tuple([v.pipe(v.number(), v.safeInteger()), StepSchema]), {
  fromGuests: true,
});

/** A channel's stretch between two neighbours. A guest's channel has a further one, to its gateway. */
export interface Leg {
  send(step: Step): void;
  onStep: (step: Step) => void;
}
