/** What only the holder of an overlay's key can do. Nothing that runs a peer or signaling needs this. */
import { bytesToHex, randomBytes } from "@noble/hashes/utils.js";
import * as v from "valibot";
import { keyOf } from "../../actors/labels.ts";
import { fromBase64, toBase64 } from "../base/base64.ts";
import { type Duration, parseDuration } from "../base/duration.ts";
import { badInput, limitExceeded } from "../base/errors.ts";
import { parseInput } from "../base/input.ts";
import { type Right, RIGHTS } from "./grant.ts";
import { LONGEST_JWT, PredecessorSchema, PublicKey, signJwt } from "./jwt.ts";
import { KeyPair, statement } from "./keys.ts";
import { formatOverlayId } from "./overlay-id.ts";
import { readInvite, signToken, TOKEN_ID_PATTERN } from "./token.ts";
import { overlapLeftMs, type Predecessor } from "./trusted-keys.ts";

/** A private JSON Web Key. `x`, its public half, is the overlay's id. */
export interface OverlayKey {
  readonly kty: "OKP";
  readonly crv: "Ed25519";
  readonly x: string;
  readonly d: string;
  /** For a key that `rotateKey` made. */
  readonly prev?: Predecessor;
}

export interface InviteOptions {
  /** `read` by default. `host` includes `read`, since a host sees the records anyway. */
  readonly rights?: readonly Right[];
  /** Confines `write` to the names that start with one of these. */
  readonly prefixes?: readonly string[];
  /** A day by default. */
  readonly expiresIn?: Duration;
  /** Whom it is for. Peers and signaling can read it. */
  readonly label?: string;
}

export const DEFAULT_INVITE_LIFE = "24h";
const LONGEST_LIFE_MS = 36_500 * 86_400_000;

const KeySchema = v.object({
  kty: v.literal("OKP"),
  crv: v.literal("Ed25519"),
  x: PublicKey,
  d: PublicKey,
  prev: v.optional(PredecessorSchema),
});
const OptionsSchema = v.strictObject({
  rights: v.optional(
    v.pipe(v.array(v.picklist(RIGHTS)), v.nonEmpty("Expected at least one right")),
    ["read"],
  ),
  // An empty prefix, or none where some were meant, would quietly allow every name.
  prefixes: v.optional(v.pipe(
    v.array(v.pipe(v.string(), v.nonEmpty("Expected a prefix that is not empty"))),
    v.nonEmpty("Expected at least one prefix; leave the list out to allow every name"),
  )),
  expiresIn: v.optional(v.union([v.string(), v.number()]), DEFAULT_INVITE_LIFE),
  label: v.optional(v.string()),
});

export function createOverlayKey(): OverlayKey {
  const { publicKey, secretKey } = new KeyPair();
  return { kty: "OKP", crv: "Ed25519", x: publicKey, d: toBase64(secretKey) };
}

/**
 * Signs a token. `key` is the overlay's key, or the text of its file.
 *
 * @example
 * const token = createInvite(key, { rights: ["read", "write"], prefixes: ["chat/ada/"], expiresIn: "1h" });
 */
export function createInvite(key: OverlayKey | string, options: InviteOptions = {}): string {
  const { rights, prefixes, expiresIn, label } = parseInput(OptionsSchema, options, "the invite");
  if (prefixes && !rights.includes("write")) {
    throw badInput('prefixes confine the right "write"; add that right');
  }
  const lifeMs = parseDuration(expiresIn, "an invite's life");
  if (lifeMs < 1000 || lifeMs > LONGEST_LIFE_MS) throw badInput("an invite must last from 1s to 36500d");

  const grant = {
    id: bytesToHex(randomBytes(12)),
    label: label ?? null,
    rights: RIGHTS.filter((right) => rights.includes(right) || (right === "read" && rights.includes("host"))),
    prefixes: prefixes?.map(keyOf) ?? [],
    expiresAt: Date.now() + lifeMs,
  };
  const { pair, predecessor } = signerOf(key);
  const token = signToken(grant, new KeyPair(), pair, predecessor);
  if (token.indexOf("~") <= LONGEST_JWT) return token;
  throw limitExceeded(
    `the token would be over the limit of ${LONGEST_JWT} characters; give it fewer prefixes, or a shorter label`,
  );
}

/**
 * Signs the statement that bars a token, which is given whole or by its id. Any peer's `revoke` takes it from there.
 *
 * @example
 * await peer.revoke(createRevocation(key, token));
 */
export function createRevocation(key: OverlayKey | string, token: string): string {
  const { pair, predecessor } = signerOf(key);
  return signJwt("revocation", { revokes: tokenIdOf(key, token), prev: predecessor }, pair);
}

/** `token` is an id already, or a token of this overlay. */
export function tokenIdOf(key: OverlayKey | string, token: string): string {
  const { pair, predecessor } = signerOf(key);
  const [given] = String(token).trim().split("~");
  if (TOKEN_ID_PATTERN.test(given)) return given;
  return readInvite(given, { current: pair.publicKey, predecessor }).grant.id;
}

/**
 * Makes the key that is to replace this one. A peer moves to it when it is given one of its tokens, and from then on
 * takes the old key's tokens only until `overlap` from now.
 *
 * @example
 * const next = rotateKey(key, { overlap: "1h" });
 */
export function rotateKey(key: OverlayKey | string, { overlap }: { readonly overlap: Duration }): OverlayKey {
  const { pair, predecessor } = signerOf(key);
  if (overlapLeftMs(predecessor, Date.now()) > 0) {
    const end = new Date(predecessor!.until * 1000).toISOString();
    throw badInput(`the last rotation goes on until ${end}, and peers follow only one at a time`);
  }
  const overlapMs = parseDuration(overlap, "the overlap");
  if (overlapMs < 1000 || overlapMs > LONGEST_LIFE_MS) {
    throw badInput("the overlap must be from 1s to 36500d");
  }
  const next = createOverlayKey();
  const until = Math.ceil((Date.now() + overlapMs) / 1000);
  return {
    ...next,
    prev: { key: pair.publicKey, until, endorsement: pair.sign(statement("successor", next.x)) },
  };
}

/** The overlay's id, which is what a signaling server is told. Throws if this is no key. */
export function overlayOf(key: OverlayKey | string): string {
  const { pair, predecessor } = signerOf(key);
  const isOverlapping = overlapLeftMs(predecessor, Date.now()) > 0;
  return isOverlapping ? formatOverlayId({ current: pair.publicKey, predecessor }) : pair.publicKey;
}

function signerOf(key: OverlayKey | string): { pair: KeyPair; predecessor?: Predecessor } {
  let parsed: unknown = key;
  try {
    if (typeof key === "string") parsed = JSON.parse(key.trim());
  } catch {
    // Reported below: the parser's own message would quote the secret.
  }
  if (!v.is(KeySchema, parsed)) throw badInput('this is not an overlay\'s key; "coppice init" makes one');
  const pair = new KeyPair(fromBase64(parsed.d));
  if (pair.publicKey !== parsed.x) throw badInput("the overlay's key is damaged; restore it from a backup");
  return { pair, predecessor: parsed.prev };
}
