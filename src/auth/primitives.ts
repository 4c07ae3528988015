/**
 * The costly primitives, twice: in plain JavaScript for pages, and on `node:crypto` where the platform has it. Both give
 * the same bytes and the same verdicts. WebCrypto will not do, since a link handles its frames synchronously, in order.
 */
import { chacha20poly1305 } from "@noble/ciphers/chacha.js";
import { ed25519, x25519 } from "@noble/curves/ed25519.js";
import { sha256 } from "@noble/hashes/sha2.js";
import { bytesToHex, concatBytes, hexToBytes, utf8ToBytes } from "@noble/hashes/utils.js";

export interface Primitives {
  /** What checking a signature costs, counted in records hashed. */
  readonly signatureCost: number;
  /** SHA-256 of the text in UTF-8. As text, since allocating bytes would cost more than the hash. */
  hashToHex(text: string): string;
  signerOf(secretKey: Uint8Array): (message: Uint8Array) => Uint8Array;
  /** Either step may throw on what is malformed. */
  verifierOf(publicKey: Uint8Array): (message: Uint8Array, signature: Uint8Array) => boolean;
  /** X25519. Throws on a share that would make the secret zero. */
  sharedSecret(secretKey: Uint8Array, share: Uint8Array): Uint8Array;
  /** ChaCha20-Poly1305, with the tag at the end. */
  seal(key: Uint8Array, nonce: Uint8Array, text: Uint8Array): Uint8Array;
  /** Throws if the tag is wrong. */
  open(key: Uint8Array, nonce: Uint8Array, sealed: Uint8Array): Uint8Array;
}

export const PORTABLE: Primitives = {
  signatureCost: 100,
  hashToHex: (text) => bytesToHex(sha256(utf8ToBytes(text))),
  signerOf: (secretKey) => (message) => ed25519.sign(message, secretKey),
  verifierOf: (publicKey) => (message, signature) =>
    ed25519.verify(signature, message, publicKey, { zip215: false }),
  sharedSecret: (secretKey, share) => x25519.getSharedSecret(secretKey, share),
  seal: (key, nonce, text) => chacha20poly1305(key, nonce).encrypt(text),
  open: (key, nonce, sealed) => chacha20poly1305(key, nonce).decrypt(sealed),
};

/** What RFC 8410 puts before a key's 32 bytes. */
const DER = {
  ed25519: { pkcs8: "302e020100300506032b657004220420", spki: "302a300506032b6570032100" },
  x25519: { pkcs8: "302e020100300506032b656e04220420", spki: "302a300506032b656e032100" },
};
const TAG_BYTES = 16;
/** Below this, setting up a native cipher costs more than it saves. */
const NATIVE_CIPHER_FROM_BYTES = 2048;

function nativePrimitives(crypto: typeof import("node:crypto")): Primitives {
  const encoded = <Type extends "pkcs8" | "spki">(curve: keyof typeof DER, type: Type, key: Uint8Array) =>
    ({ key: concatBytes(hexToBytes(DER[curve][type]), key), format: "der", type }) as const;
  const tagged = { authTagLength: TAG_BYTES };
  return {
    signatureCost: 8,
    hashToHex: (text) => crypto.hash("sha256", text),
    signerOf(secretKey) {
      const key = crypto.createPrivateKey(encoded("ed25519", "pkcs8", secretKey));
      return (message) => crypto.sign(null, message, key);
    },
    // Libraries differ on crafted keys and signatures, and a record that only some peers accept would spoil the answers
    // of the rest. So weak keys are refused as @noble refuses them, and @noble has the last word on a refusal.
    verifierOf(publicKey) {
      if (ed25519.Point.fromBytes(publicKey).isSmallOrder()) return () => false;
      const key = crypto.createPublicKey(encoded("ed25519", "spki", publicKey));
      const portable = PORTABLE.verifierOf(publicKey);
      return (message, signature) =>
        crypto.verify(null, message, key, signature) || portable(message, signature);
    },
    sharedSecret(secretKey, share) {
      const secret = crypto.diffieHellman({
        privateKey: crypto.createPrivateKey(encoded("x25519", "pkcs8", secretKey)),
        publicKey: crypto.createPublicKey(encoded("x25519", "spki", share)),
      });
      if (secret.every((byte) => byte === 0)) throw new Error("the share is of low order");
      return secret;
    },
    seal(key, nonce, text) {
      if (text.length < NATIVE_CIPHER_FROM_BYTES) return PORTABLE.seal(key, nonce, text);
      const cipher = crypto.createCipheriv("chacha20-poly1305", key, nonce, tagged);
      return concatBytes(cipher.update(text), cipher.final(), cipher.getAuthTag());
    },
    open(key, nonce, sealed) {
      if (sealed.length < NATIVE_CIPHER_FROM_BYTES) return PORTABLE.open(key, nonce, sealed);
      const cipher = crypto.createDecipheriv("chacha20-poly1305", key, nonce, tagged);
      cipher.setAuthTag(sealed.subarray(-TAG_BYTES));
      return concatBytes(cipher.update(sealed.subarray(0, -TAG_BYTES)), cipher.final());
    },
  };
}

// Asked for and not imported, so that one build serves pages, and workers with or without `nodejs_compat`.
const builtIn = globalThis.process?.getBuiltinModule?.("node:crypto");

export const primitives: Primitives = builtIn ? nativePrimitives(builtIn) : PORTABLE;
