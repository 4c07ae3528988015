import { AccessLog } from "../../src/auth/access-log.ts";
import { RIGHTS } from "../../src/auth/grant.ts";
import { Handshake } from "../../src/auth/handshake.ts";
import { signJwt } from "../../src/auth/jwt.ts";
import { KeyPair, peerIdOf, statement } from "../../src/auth/keys.ts";
import { createInvite, createOverlayKey, createRevocation } from "../../src/auth/overlay-key.ts";
import { PairKeys } from "../../src/auth/pair-keys.ts";
import { TokenVerifier } from "../../src/auth/token-verifier.ts";
import { fromBase64, toBase64 } from "../../src/base/base64.ts";

const claimsOf = (token) => JSON.parse(new TextDecoder().decode(fromBase64(token.split(".")[1])));

/** Tokens that must open nothing, each with what its refusal says. `revoke` is given the one revocation. */
export function badTokens(key, revoke) {
  const valid = () => createInvite(key, { rights: RIGHTS });
  const [stale, revoked, reader] = [valid(), valid(), createInvite(key)];
  revoke(createRevocation(key, revoked));
  const expired = signJwt("invite", { ...claimsOf(stale), exp: 1e9 }, new KeyPair(fromBase64(key.d)));
  const widened = JSON.stringify({ ...claimsOf(reader), scope: RIGHTS.join(" ") });
  return {
    missing: [null, /needs a token/],
    expired: [`${expired}~${stale.split("~")[1]}`, /expired/],
    revoked: [revoked, /revoked/],
    altered: [reader.split(".").with(1, toBase64(new TextEncoder().encode(widened))).join("."), /altered/],
    "from another overlay": [createInvite(createOverlayKey(), { rights: RIGHTS }), /another overlay/],
    "without its secret": [`${valid().split("~")[0]}~${toBase64(new KeyPair().secretKey)}`, /altered/],
  };
}

/** Stands in for `Credentials`, without the checks that would stop an honest program. */
export function unchecked(token, overlay, key = new KeyPair()) {
  const [jwt, secret] = token.split("~");
  const pass = `${jwt}~${key.publicKey}~${
    new KeyPair(fromBase64(secret)).sign(statement("pass", key.publicKey))
  }`;
  const sign = (purpose, subject) => key.sign(statement(purpose, subject));
  return {
    id: peerIdOf(key.publicKey),
    key,
    pass,
    tokens: new TokenVerifier({ current: overlay }, Date.now),
    accessLog: new AccessLog(Date.now),
    pairKeys: new PairKeys(key),
    sign,
    newHandshake() {
      return new Handshake((transcript) => this.sign("link", transcript));
    },
    attest: (purpose, subject) => `${pass}~${sign(purpose, subject)}`,
  };
}
