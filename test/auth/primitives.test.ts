import assert from "node:assert/strict";
import { createHash, randomBytes } from "node:crypto";
import { ed25519, ED25519_TORSION_SUBGROUP } from "@noble/curves/ed25519.js";
import { bytesToNumberLE, numberToBytesLE } from "@noble/curves/utils.js";
import * as fc from "fast-check";
import { CheckedSignatures } from "../../src/auth/checked-signatures.ts";
import { KeyPair } from "../../src/auth/keys.ts";
import { PORTABLE, primitives as native } from "../../src/auth/primitives.ts";

const bytes = (length) => fc.uint8Array({ minLength: length, maxLength: length });
const outcomeOf = (work) => {
  try {
    const result = work();
    return typeof result === "boolean" ? result : new Uint8Array(result);
  } catch {
    return false;
  }
};
/** What both give, where a throw is as good as a refusal. */
const agreed = (work) => {
  const outcome = outcomeOf(() => work(PORTABLE));
  assert.deepEqual(outcomeOf(() => work(native)), outcome);
  return outcome;
};
const flipped = (original, bit) =>
  original.map((byte, i) => i === (bit >> 3) % original.length ? byte ^ 1 << bit % 8 : byte);

Deno.test("a server uses the platform's cryptography", () => assert.notEqual(native, PORTABLE));

Deno.test("both implementations sign alike, and accept and refuse the same", () =>
  fc.assert(
    fc.property(bytes(32), fc.uint8Array(), fc.nat(511), (secretKey, message, bit) => {
      const publicKey = ed25519.getPublicKey(secretKey);
      const signature = agreed((them) => them.signerOf(secretKey)(message));
      assert.equal(agreed((them) => them.verifierOf(publicKey)(message, signature)), true);
      assert.equal(agreed((them) => them.verifierOf(publicKey)(message, flipped(signature, bit))), false);
      assert.equal(agreed((them) => them.verifierOf(flipped(publicKey, bit))(message, signature)), false);
      assert.equal(agreed((them) => them.verifierOf(publicKey)(message, signature.subarray(1))), false);
    }),
    { numRuns: 30 },
  ));

Deno.test("they agree on the crafted signatures on which Ed25519's libraries differ", () => {
  const { Point } = ed25519;
  const order = Point.Fn.ORDER;
  const message = new Uint8Array(8);
  const signWith = (secret, key, commitment, nonce) => {
    const hash = createHash("sha512").update(commitment.toBytes()).update(key.toBytes()).update(message)
      .digest();
    return Uint8Array.of(
      ...commitment.toBytes(),
      ...numberToBytesLE((nonce + bytesToNumberLE(hash) * secret) % order, 32),
    );
  };
  const verdictOn = (key, signature) => agreed((them) => them.verifierOf(key.toBytes())(message, signature));
  const [key, commitment] = [Point.BASE.multiply(7n), Point.BASE.multiply(11n)];
  for (const torsion of ED25519_TORSION_SUBGROUP.map((hex) => Point.fromHex(hex))) {
    assert.equal(verdictOn(key, signWith(7n, key, commitment.add(torsion), 11n)), true);
    assert.equal(verdictOn(key.add(torsion), signWith(7n, key.add(torsion), commitment, 11n)), true);
    assert.equal(verdictOn(torsion, signWith(0n, torsion, commitment, 11n)), false);
    verdictOn(key, signWith(7n, key, torsion, 0n));
  }
  const unreduced = signWith(7n, key, commitment, 11n);
  unreduced.set(numberToBytesLE(bytesToNumberLE(unreduced.subarray(32)) + order, 32), 32);
  assert.equal(verdictOn(key, unreduced), false);
});

Deno.test("they derive the same secrets, and refuse a share of low order", async () => {
  await fc.assert(
    fc.property(
      bytes(32),
      bytes(32),
      (secretKey, share) => void agreed((them) => them.sharedSecret(secretKey, share)),
    ),
    { numRuns: 30 },
  );
  for (
    const share of [
      new Uint8Array(32),
      Uint8Array.from({ length: 32 }, (_, i) => Number(i === 0)),
      new Uint8Array(31),
    ]
  ) {
    assert.equal(agreed((them) => them.sharedSecret(randomBytes(32), share)), false);
  }
});

Deno.test("they seal alike, and open nothing that was changed", () => {
  const [key, nonce] = [randomBytes(32), randomBytes(12)];
  for (const length of [0, 1, 2031, 2032, 2047, 2048, 60_000]) {
    const text = new Uint8Array(randomBytes(length));
    const sealed = agreed((them) => them.seal(key, nonce, text));
    assert.deepEqual(agreed((them) => them.open(key, nonce, sealed)), text);
    for (const bit of [0, 8 * sealed.length - 1]) {
      assert.equal(agreed((them) => them.open(key, nonce, flipped(sealed, bit))), false);
    }
  }
});

Deno.test("a signature is checked once however many others come between, and vouches for nothing else", () => {
  const signatures = new CheckedSignatures();
  const key = new KeyPair();
  const message = Uint8Array.of(1);
  const signature = key.sign(message);
  assert.ok(signatures.isSignedBy(key.publicKey, message, signature));
  for (let i = 0; i < 40_000; i++) signatures.trust(key.publicKey, message, `other ${i}`);
  assert.ok(signatures.isSignedBy(key.publicKey, message, signature));
  for (let i = 0; i < 40_000; i += 97) assert.ok(signatures.isSignedBy(key.publicKey, message, `other ${i}`));
  assert.equal(signatures.checks, 1);
  assert.ok(!signatures.isSignedBy(key.publicKey, Uint8Array.of(2), signature));
  assert.ok(!signatures.isSignedBy(new KeyPair().publicKey, message, signature));
});
