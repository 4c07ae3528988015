/** The JSON Web Tokens that an overlay's key signs. JOSE libraries need WebCrypto, which a page on plain HTTP lacks. */
import { utf8ToBytes } from "@noble/hashes/utils.js";
import * as v from "valibot";
import { fromBase64, toBase64 } from "../base/base64.ts";
import { type CoppiceError, unauthorized } from "../base/errors.ts";
import { isSignedBy, KEY_PATTERN, type KeyPair, statement } from "./keys.ts";
import { type Issuer, type Predecessor, recognizes, type TrustedKeys } from "./trusted-keys.ts";

export type JwtKind = "invite" | "revocation";

const TOKEN_VERSION = 1;
export const LONGEST_JWT = 4096;
export const PublicKey = v.pipe(v.string(), v.regex(KEY_PATTERN));
/** Since 1970, up to the last that a `Date` can hold. */
export const Seconds = v.pipe(v.number(), v.minValue(0), v.maxValue(8.64e12));

/** Other signers may add fields, but none that must be understood. */
const HeaderSchema = v.object({ alg: v.literal("EdDSA"), typ: v.string(), crit: v.optional(v.never()) });
export const PredecessorSchema = v.object({
  key: PublicKey,
  until: Seconds,
  endorsement: v.string(),
});
const CommonSchema = v.object({ v: v.number(), iss: PublicKey, prev: v.optional(PredecessorSchema) });

export function signJwt(kind: JwtKind, claims: object, key: KeyPair): string {
  const signed = [{ alg: "EdDSA", typ: typeOf(kind) }, { v: TOKEN_VERSION, iss: key.publicKey, ...claims }]
    .map((part) => toBase64(utf8ToBytes(JSON.stringify(part)))).join(".");
  return `${signed}.${key.sign(utf8ToBytes(signed))}`;
}

/** Throws unless the key that it names has signed it and, where keys are given, that key is among them. */
export function readJwt<Claims>(
  kind: JwtKind,
  text: string,
  schema: v.GenericSchema<unknown, Claims>,
  keys?: TrustedKeys,
  verify = isSignedBy,
): Claims & { issuer: Issuer; predecessor?: Predecessor } {
  const what = kind === "invite" ? "token" : kind;
  const malformed = (): CoppiceError =>
    unauthorized(`the ${what} is malformed; check that all of it was copied`);
  const parts = text.length <= LONGEST_JWT ? text.split(".") : [];
  const [header, claims] = parts.slice(0, 2).map(parsePart);
  if (parts.length !== 3 || !v.is(HeaderSchema, header) || header.typ !== typeOf(kind)) throw malformed();
  if (!v.is(CommonSchema, claims)) throw malformed();

  const { iss, prev } = claims;
  const issuer = issuerIn(claims);
  if (keys && !recognizes(keys, issuer)) throw ofAnotherOverlay(what, iss, keys);
  const isEndorsed = !prev || verify(prev.key, statement("successor", iss), prev.endorsement);
  if (!isEndorsed || !verify(iss, utf8ToBytes(`${parts[0]}.${parts[1]}`), parts[2])) {
    throw unauthorized(`the ${what} has been altered: its signature does not match`);
  }
  if (claims.v !== TOKEN_VERSION) {
    throw unauthorized(
      `the ${what} has version ${claims.v}, and this Coppice reads version ${TOKEN_VERSION}; upgrade the older`,
    );
  }
  const result = v.safeParse(schema, claims);
  if (!result.success) throw malformed();
  return { ...result.output, issuer, predecessor: prev };
}

export function ofAnotherOverlay(what: string, key: string, { current }: TrustedKeys): CoppiceError {
  return unauthorized(`the ${what} is for another overlay, ${key}; this one is ${current}`);
}

/** Checks nothing. Null if the text is malformed. */
export function claimedIssuerOf(text: string): Issuer | null {
  const claims = parsePart(text.split(".")[1]);
  return v.is(CommonSchema, claims) ? issuerIn(claims) : null;
}

function issuerIn({ iss, prev }: v.InferOutput<typeof CommonSchema>): Issuer {
  return prev ? { overlay: iss, succeeds: prev.key } : { overlay: iss };
}

function typeOf(kind: JwtKind): string {
  return `coppice-${kind}+jwt`;
}

/** Checks nothing. Null if the part is not JSON. */
export function parsePart(part: string): unknown {
  try {
    return JSON.parse(new TextDecoder().decode(fromBase64(part)));
  } catch {
    return null;
  }
}
