/** What peers and the signaling server say to each other: one msgpack map in each WebSocket frame. */
import { Packr } from "msgpackr/pack";
import * as v from "valibot";
import { requirePlain, withMarksDoubled } from "./plain-msgpack.ts";

export const SIGNALING_VERSION = 1;
export const SIGNALING_PATH = "/signal";
export const HEALTH_PATH = "/healthz";
export const REVOCATIONS_PER_FRAME = 64;
export const CARDS_PER_WELCOME = 16;

/** A peer whose signaling server went away redials it at least this often. */
export const REDIAL_MS = 500;

/** How long a peer that has an id gets to show that it is still there, when another run asks for that id. */
export const INCUMBENT_MS = 1_500;
export const ID_IN_USE =
  "another peer with this id is running, probably from a copy of this data folder; stop one, or give this one an empty folder";

/** Why a connection closed, if that was with WebSocket's code 1001. A browser gives that for a page that is gone. */
export const GOING_AWAY = "the other end went away";

export function closeReasonOf(code: number): string {
  return code === 1001 ? GOING_AWAY : "the connection closed";
}

export const PeerIdSchema = v.pipe(v.string(), v.regex(/^[a-z0-9-]{1,64}$/));
export const Bytes = v.custom<Uint8Array>((value) => value instanceof Uint8Array, "Expected bytes");

export const RevocationsSchema = v.pipe(v.array(v.string()), v.maxLength(REVOCATIONS_PER_FRAME));

const IceServerSchema = v.object({
  urls: v.union([v.string(), v.array(v.string())]),
  username: v.optional(v.string()),
  credential: v.optional(v.string()),
});

export const RULES = ["coppice", "published"] as const;

/** What an overlay's peers take from its signaling server. */
export const SettingsSchema = v.object({
  periodMs: v.pipe(v.number(), v.minValue(1), v.finite()),
  /** Whether the tabs of its console accept chaos. */
  allowChaos: v.optional(v.boolean(), false),
  /** The attributes whose values are keys too. */
  indexes: v.optional(v.array(v.string()), []),
  /** Whether WebRTC links must go through TURN. */
  turnOnly: v.optional(v.boolean()),
  /** Which rules its nodes follow: Coppice's own, unless it is an experiment. */
  rules: v.optional(v.picklist(RULES)),
});

export const ToServerSchema = v.variant("type", [
  /** A card says how to reach its peer; the server hands it on unread. A guest gives none. */
  v.object({
    type: v.literal("hello"),
    version: v.number(),
    id: PeerIdSchema,
    card: v.nullable(Bytes),
    token: v.optional(v.object({ overlay: v.pipe(v.string(), v.regex(/^[\w-]{43}$/)), pass: v.string() })),
  }),
  /** The challenge, signed with the peer's key. */
  v.object({ type: v.literal("proof"), signature: v.string() }),
  v.object({ type: v.literal("revoked"), revocations: RevocationsSchema }),
  /** Asks for another `welcome`. */
  v.object({ type: v.literal("introduce") }),
  v.object({ type: v.literal("relay"), to: PeerIdSchema, data: Bytes }),
]);

export const ToPeerSchema = v.variant("type", [
  v.object({ type: v.literal("challenge"), challenge: Bytes }),
  v.object({
    type: v.literal("welcome"),
    settings: SettingsSchema,
    cards: v.array(Bytes),
    iceServers: v.optional(v.array(IceServerSchema), []),
    /** How much longer the peers of a server that has just restarted may take to come back to it. */
    settlingMs: v.number(),
    /** From a server that is billed by the message: how long a peer that lacks nothing should leave it alone. */
    quietMs: v.optional(v.number()),
  }),
  v.object({ type: v.literal("relay"), from: PeerIdSchema, data: Bytes }),
  v.object({ type: v.literal("absent"), id: PeerIdSchema }),
  /** To every member: that peer closed its connection as `GOING_AWAY`. */
  v.object({ type: v.literal("gone"), id: PeerIdSchema, card: v.nullable(Bytes) }),
  /** A peer cannot take the server's word that its token is revoked, so it is shown the revocation. */
  v.object({
    type: v.literal("refused"),
    code: v.string(),
    message: v.string(),
    revocation: v.optional(v.string()),
  }),
]);

export type Settings = v.InferOutput<typeof SettingsSchema>;
export type IceServer = v.InferOutput<typeof IceServerSchema>;
export type ToServer = v.InferOutput<typeof ToServerSchema>;
export type ToPeer = v.InferOutput<typeof ToPeerSchema>;
export type Welcome = Extract<ToPeer, { type: "welcome" }>;

// A key named `toJSON` is data like any other.
const packr = new Packr({ useRecords: false, variableMapSize: true, useToJSON: false });
const exactUtf8 = new TextDecoder("utf-8", { ignoreBOM: true });

export function encode(value: unknown): Uint8Array {
  return packr.pack(value);
}

/**
 * Binary fields of the result alias the input. Throws on anything that is not one whole value of plain msgpack, or that
 * would take up far more memory than any message of its size does.
 */
export function decode(bytes: Uint8Array, mostObjects = 4096 + bytes.length / 12): unknown {
  // msgpackr takes a long string's first U+FEFF for a byte order mark, so such a string is given one to lose.
  const losing = requirePlain(bytes, mostObjects).filter(([header, text, end]) =>
    packr.unpack(bytes.subarray(header, end)) !== exactUtf8.decode(bytes.subarray(text, end))
  );
  return packr.unpack(losing.length === 0 ? bytes : withMarksDoubled(bytes, losing));
}

/** Null for a message of a type that a later version added. Throws on a malformed one. */
export function readMessage<Schema extends typeof ToServerSchema | typeof ToPeerSchema>(
  schema: Schema,
  frame: Uint8Array,
): v.InferOutput<Schema> | null {
  const value = decode(frame);
  const { type } = v.parse(v.object({ type: v.string() }), value);
  return schema.options.some((option) => option.entries.type.literal === type)
    ? v.parse(schema, value)
    : null;
}
