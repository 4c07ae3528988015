/**
 * A token is `JWT~SECRET`. The JWT holds the rights and a public key (RFC 7800's `cnf`), and the secret is that key's
 * other half. Peers and signaling are only ever shown the JWT, so they cannot use a token that they have checked.
 */
import * as v from "valibot";
import { fromBase64, toBase64 } from "../base/base64.ts";
import { unauthorized } from "../base/errors.ts";
import type { Grant } from "./grant.ts";
import { PublicKey, readJwt, Seconds, signJwt } from "./jwt.ts";
import { type isSignedBy, KEY_PATTERN, KeyPair } from "./keys.ts";
import type { Predecessor, TrustedKeys } from "./trusted-keys.ts";

/** A token's public half, once its signature has been checked. */
export interface Invite {
  readonly jwt: string;
  readonly grant: Grant;
  /** Whoever has the secret of this key holds the token. */
  readonly holderKey: string;
  /** Of the key that signed it. */
  readonly predecessor?: Predecessor;
}

export interface Token extends Invite {
  readonly holder: KeyPair;
}

export const TOKEN_ID_PATTERN = /^[\da-f]{24}$/;

const ClaimsSchema = v.object({
  jti: v.pipe(v.string(), v.regex(TOKEN_ID_PATTERN)),
  sub: v.optional(v.string()),
  exp: Seconds,
  scope: v.string(),
  prefixes: v.optional(v.array(v.string()), []),
  cnf: v.object({ jwk: v.object({ x: PublicKey }) }),
});

export function signToken(
  { id, label, rights, prefixes, expiresAt }: Omit<Grant, "overlay">,
  holder: KeyPair,
  overlay: KeyPair,
  predecessor?: Predecessor,
): string {
  const jwt = signJwt("invite", {
    jti: id,
    sub: label ?? undefined,
    exp: Math.ceil(expiresAt / 1000),
    scope: rights.join(" "),
    prefixes: prefixes.length > 0 ? prefixes : undefined,
    cnf: { jwk: { kty: "OKP", crv: "Ed25519", x: holder.publicKey } },
    prev: predecessor,
  }, overlay);
  return `${jwt}~${toBase64(holder.secretKey)}`;
}

export function readInvite(jwt: string, keys?: TrustedKeys, verify?: typeof isSignedBy): Invite {
  const claims = readJwt("invite", jwt, ClaimsSchema, keys, verify);
  const { issuer, predecessor, jti, sub, exp, scope, prefixes, cnf } = claims;
  const grant = {
    ...issuer,
    id: jti,
    label: sub ?? null,
    rights: scope.split(" "),
    prefixes,
    expiresAt: exp * 1000,
  };
  return { jwt, grant, holderKey: cnf.jwk.x, predecessor };
}

/** Checks all but whether it has expired or been revoked. No error repeats any of it. */
export function readToken(text: unknown, keys?: TrustedKeys): Token {
  const [jwt, secret = "", ...rest] = typeof text === "string" ? text.trim().split("~") : [""];
  if (!KEY_PATTERN.test(secret) || rest.length > 0) {
    throw unauthorized("the token is malformed; check that all of it was copied");
  }
  const invite = readInvite(jwt, keys);
  const holder = new KeyPair(fromBase64(secret));
  if (holder.publicKey !== invite.holderKey) {
    throw unauthorized("the token has been altered: its secret does not match");
  }
  return { ...invite, holder };
}

/**
 * What a token allows. Throws if it is malformed or altered.
 *
 * @example
 * const { id, rights, expiresAt } = describeToken(token);
 */
export function describeToken(token: string): Grant {
  return readToken(token).grant;
}
