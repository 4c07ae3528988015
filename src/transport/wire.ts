/** The packets that cross a link: one in each frame. docs/wire.md describes them. */
import * as v from "valibot";
import {
  Bytes,
  decode,
  PeerIdSchema,
  REVOCATIONS_PER_FRAME,
  RevocationsSchema,
} from "../../signaling/protocol.ts";
import { LIMITS } from "../base/limits.ts";
import { CardSchema } from "./card.ts";

/** The versions of the wire protocol that this peer can speak. */
export const WIRE_VERSIONS = { oldest: 1, newest: 1 } as const;

export const INCOMPATIBLE = "incompatible peers";

export const Count = v.pipe(v.number(), v.safeInteger(), v.minValue(0));

/** How far the sender has received the other direction of the stream. */
const ackFields = { ackEpoch: v.number(), ack: v.number() };

const PACKETS = {
  hello: v.object({
    t: v.literal("hello"),
    oldest: Count,
    newest: Count,
    card: v.unknown(),
    /** In a keyed overlay. `revoked` is the digest of the revocations that the sender knows. */
    keyed: v.optional(v.object({ pass: v.string(), share: Bytes, revoked: v.number() })),
  }),
  /** Both hellos, signed. Every frame after it is encrypted. */
  proof: v.object({ t: v.literal("proof"), signature: v.string() }),
  /** The sender has a new token. */
  pass: v.object({ t: v.literal("pass"), pass: v.string() }),
  revoked: v.object({ t: v.literal("revoked"), revocations: RevocationsSchema }),
  /** Asks whether the other end of this very link is still there. It answers with the same number. */
  there: v.object({ t: v.literal("there"), number: Count, isAnswer: v.boolean() }),
  bye: v.object({ t: v.literal("bye"), reason: v.string() }),
  /** A piece of the ordered stream. */
  data: v.object({
    t: v.literal("data"),
    epoch: v.number(),
    seq: v.number(),
    base: v.number(),
    more: v.boolean(),
    body: Bytes,
    ...ackFields,
  }),
  ack: v.object({ t: v.literal("ack"), ...ackFields }),
  /** One message outside the stream: it may be lost, and waits for nothing. */
  note: v.object({ t: v.literal("note"), name: v.string(), body: v.unknown() }),
  /** A packet that travels through other peers. */
  via: v.object({
    t: v.literal("via"),
    from: PeerIdSchema,
    to: PeerIdSchema,
    hops: Count,
    frame: Bytes,
    /** In a keyed overlay: the sender's pass, and a tag of the frame that only the two ends can make. */
    keyed: v.optional(v.object({ pass: v.string(), tag: Bytes })),
  }),
};

export type PacketOf<Type extends keyof typeof PACKETS> = v.InferOutput<typeof PACKETS[Type]>;
export type Packet = PacketOf<keyof typeof PACKETS>;

/** Null for a packet of a type that a later version added. Throws on a malformed frame. */
export function readPacket(frame: Uint8Array): Packet | null {
  if (frame.length > LIMITS.frameBytes) {
    throw new Error(`the frame is over the limit of ${LIMITS.frameBytes} bytes`);
  }
  const value = decode(frame) as { t?: unknown } | null;
  if (typeof value?.t !== "string") throw new Error("the frame holds no packet");
  return Object.hasOwn(PACKETS, value.t) ? v.parse(PACKETS[value.t as keyof typeof PACKETS], value) : null;
}

/** Throws, naming both sides' versions, unless they have one in common. The card's shape depends on that version. */
export function readHello({ oldest, newest, card }: PacketOf<"hello">): v.InferOutput<typeof CardSchema> {
  if (oldest > WIRE_VERSIONS.newest || newest < WIRE_VERSIONS.oldest) {
    const span = (from: number, to: number): string =>
      from === to ? `version ${to}` : `versions ${from} to ${to}`;
    const versions = `${span(oldest, newest)} and ${span(WIRE_VERSIONS.oldest, WIRE_VERSIONS.newest)}`;
    throw new Error(`${INCOMPATIBLE}: they speak wire protocol ${versions}; upgrade the older`);
  }
  return v.parse(CardSchema, card);
}

/** As many as fit in one frame. */
export function inFrames(revocations: readonly string[]): string[][] {
  return Array.from(
    { length: Math.ceil(revocations.length / REVOCATIONS_PER_FRAME) },
    (_, i) => revocations.slice(i * REVOCATIONS_PER_FRAME, (i + 1) * REVOCATIONS_PER_FRAME),
  );
}
