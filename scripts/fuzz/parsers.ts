/** The targets that need no peer. */
import assert from "node:assert/strict";
import { Packr } from "msgpackr/pack";
import { decode, encode } from "../../signaling/protocol.ts";
import { signJwt } from "../../src/auth/jwt.ts";
import { KeyPair, peerIdOf, statement } from "../../src/auth/keys.ts";
import { readToken } from "../../src/auth/token.ts";
import { TokenVerifier } from "../../src/auth/token-verifier.ts";
import { fromBase64, toBase64 } from "../../src/base/base64.ts";
import { CoppiceError } from "../../src/base/errors.ts";
import type { Random } from "../../src/base/ports.ts";
import { below, pick } from "../../src/base/random.ts";
import { holds } from "../../src/registry/model/conditions.ts";
import { chooseIndex } from "../../src/registry/model/indexes.ts";
import { cursorAt } from "../../src/registry/model/cursors.ts";
import { checkQuery, type Query } from "../../src/registry/model/query.ts";
import { mutateBytes, mutateText, mutateValue, someValue } from "./mutations.ts";
import type { Target } from "./run.ts";

const unscreened = new Packr({ useRecords: false });

/** Undefined if it was refused, as a user's input should be: by name, briefly, and in text that is safe to print. */
function unlessRefused<T>(attempt: () => T, secret?: string): T | undefined {
  try {
    return attempt();
  } catch (error) {
    if (!(error instanceof CoppiceError)) throw error;
    assert.match(error.message, /^\P{Cc}{1,1000}$/u);
    assert.ok(!secret || !error.message.includes(secret), "the error repeats the secret");
  }
}

/** Plain values pass the screen unchanged, and nothing that passes it grows out of proportion. */
export const frames: Target = async (random, attempt) => {
  for (let i = 0; i < 500; i++) {
    const whole = new Uint8Array(encode(someValue(random, 4)));
    await attempt(whole, () => assert.deepEqual(decode(whole), unscreened.unpack(whole)));
    let frame: Uint8Array = whole;
    for (let more = 3; more > 0; more--) {
      await attempt(frame = mutateBytes(random, frame), () => {
        let value: unknown;
        try {
          value = decode(frame);
        } catch (error) {
          // A stack overflow is a RangeError.
          return assert.equal((error as Error).name, "Error");
        }
        // A float of four bytes is written back as one of eight, and a stray byte of text as three.
        assert.ok(encode(value).length <= 5 * frame.length);
      });
    }
  }
};

export const queries: Target = async (random, attempt) => {
  const attrs = { os: "linux", cores: 8, gpu: true, zone: "-1e3" };
  const seeds: Query[] = [
    { name: "web/eu", where: ["os=linux", "cores>=8"], limit: 10, entry: "random" },
    { prefix: "web/", where: ["os=lin*", "gpu", "zone<-.5e+2"], after: cursorAt("web\0a\0b") },
    { from: "a", to: "m", where: ["os!=mac"], critical: true, verify: true, explain: true },
  ];
  for (let i = 0; i < 1000; i++) {
    let query = pick(random, seeds);
    for (let more = 1 + below(random, 3); more > 0; more--) {
      query = { ...mutateValue(random, query) as Query };
    }
    await attempt(query, () => {
      const checked = unlessRefused(() => checkQuery(query));
      if (!checked) return;
      for (const condition of checked.conditions) assert.equal(typeof holds(condition, attrs), "boolean");
      chooseIndex(checked.conditions, Object.keys(attrs));
      assert.ok(["home", "random"].includes(checked.entry));
      assert.ok(checked.range.from.length < 20_000 && checked.limit >= 1 && checked.limit <= 10_000);
    });
  }
};

/** No change to a token, a pass or a revocation is accepted, and nothing that the key itself signs is fatal. */
export const tokens: Target = async (random, attempt) => {
  const [overlay, holder, peer] = [0, 1, 2].map(() =>
    new KeyPair(Uint8Array.from({ length: 32 }, () => below(random, 256)))
  );
  const secret = toBase64(holder.secretKey);
  const claims = {
    jti: "ab".repeat(12),
    exp: 2000,
    scope: "read write",
    prefixes: ["web/"],
    cnf: { jwk: { x: holder.publicKey } },
  };
  const jwt = signJwt("invite", claims, overlay);
  const pass = `${jwt}~${peer.publicKey}~${holder.sign(statement("pass", peer.publicKey))}`;
  const verifierOf = (): TokenVerifier => new TokenVerifier({ current: overlay.publicKey }, () => 1_000_000);
  const readers: [string, (text: string) => unknown][] = [
    [`${jwt}~${secret}`, (text) => readToken(text, { current: overlay.publicKey })],
    [pass, (text) => verifierOf().admit(peerIdOf(peer.publicKey), text)],
    [signJwt("revocation", { revokes: claims.jti }, overlay), (text) => verifierOf().hear([text])],
  ];
  for (const [genuine, read] of readers) {
    assert.ok(read(genuine));
    for (let i = 0; i < 30; i++) {
      const text = random() < 0.5 ? mutateText(random, genuine) : mutateClaims(random, genuine);
      if (text.trim() === genuine) continue;
      await attempt(text, () => assert.equal(unlessRefused(() => read(text), secret), undefined));
    }
  }
  for (let i = 0; i < 20; i++) {
    const odd = JSON.parse(toJson({ ...mutateValue(random, claims) as object }));
    const token = `${signJwt("invite", odd, overlay)}~${secret}`;
    await attempt(
      odd,
      () => void unlessRefused(() => verifierOf().requireInForce(readToken(token).grant), secret),
    );
  }
};

/** Changes the header or the claims, and keeps them JSON. */
function mutateClaims(random: Random, text: string): string {
  const parts = text.split(".");
  const at = below(random, 2);
  const value = JSON.parse(new TextDecoder().decode(fromBase64(parts[at])));
  return parts.with(at, toBase64(new TextEncoder().encode(toJson(mutateValue(random, value))))).join(".");
}

function toJson(value: unknown): string {
  return JSON.stringify(value, (_, part) => typeof part === "bigint" ? Number(part) : part) ?? "";
}
