import assert from "node:assert/strict";
import { ED25519_TORSION_SUBGROUP } from "@noble/curves/ed25519.js";
import * as fc from "fast-check";
import { leanNoble } from "../../../src/cli/build/lean-noble.ts";
import { importBuilt } from "./built.ts";

const USED = `
  export { PORTABLE } from "./src/auth/primitives.ts";
  export { ed25519 } from "@noble/curves/ed25519.js";
  export { hkdf } from "@noble/hashes/hkdf.js";
  export { hmac } from "@noble/hashes/hmac.js";
  export { sha256 } from "@noble/hashes/sha2.js";`;
const [whole, lean] = [await importBuilt(USED), await importBuilt(USED, leanNoble)];

/** The result, which both must give, or else both refuse. */
function agreed(work) {
  const [expected, actual] = [whole, lean].map((build) => {
    try {
      return work({ ...build, ...build.PORTABLE });
    } catch ({ name }) {
      return name;
    }
  });
  assert.deepEqual(actual, expected);
  return actual;
}

const bytes = (length) => fc.uint8Array({ minLength: length, maxLength: length });
const texts = fc.uint8Array({ maxLength: 600, size: "max" });
const flipped = (array, bit) =>
  array.map((byte, at) => at === (bit >> 3) % array.length ? byte ^ 1 << bit % 8 : byte);
const check = (numRuns, ...property) => fc.assert(fc.property(...property), { seed: 1, numRuns });

Deno.test("a page's @noble signs alike, and refuses the same signatures and keys", () => {
  check(40, bytes(32), texts, fc.nat(), (secret, text, bit) => {
    const key = agreed(({ ed25519 }) => ed25519.getPublicKey(secret));
    const signature = agreed(({ signerOf }) => signerOf(secret)(text));
    const verdict = (key, signature) => agreed(({ verifierOf }) => verifierOf(key)(text, signature));
    assert.equal(verdict(key, signature), true);
    assert.equal(verdict(key, flipped(signature, bit)), false);
    assert.equal(verdict(flipped(key, bit), signature), false);
    assert.equal(verdict(key, signature.subarray(1)), "RangeError");
  });
  for (const weak of ED25519_TORSION_SUBGROUP.map((hex) => Uint8Array.fromHex(hex))) {
    const signature = Uint8Array.of(...weak, ...new Uint8Array(32));
    assert.equal(agreed(({ verifierOf }) => verifierOf(weak)(weak, signature)), false);
  }
});

Deno.test("it agrees on the same secrets", () => {
  check(40, bytes(32), bytes(32), (secret, share) => {
    agreed(({ sharedSecret }) => sharedSecret(secret, share));
    agreed(({ ed25519: { utils } }) => utils.toMontgomerySecret(secret));
    agreed(({ ed25519: { utils } }) => utils.toMontgomery(share));
    assert.equal(agreed(({ sharedSecret }) => sharedSecret(secret, new Uint8Array(32))), "Error");
  });
});

Deno.test("it hashes, derives and seals alike, and opens nothing that was changed", () => {
  check(300, bytes(32), bytes(12), texts, fc.nat(), (key, nonce, text, bit) => {
    agreed((
      { sha256, hmac, hkdf },
    ) => [sha256(text), hmac(sha256, key, text), hkdf(sha256, key, nonce, text, 64)]);
    const sealed = agreed(({ seal }) => seal(key, nonce, text));
    assert.deepEqual(agreed(({ open }) => open(key, nonce, sealed)), text);
    assert.equal(agreed(({ open }) => open(key, nonce, flipped(sealed, bit))), "Error");
  });
});
