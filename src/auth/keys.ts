/** Ed25519 keys. The overlay, each invite and each peer has one. */
import { ed25519 } from "@noble/curves/ed25519.js";
import { sha256 } from "@noble/hashes/sha2.js";
import { bytesToHex, concatBytes, utf8ToBytes } from "@noble/hashes/utils.js";
import type { PeerId } from "../../actors/address.ts";
import { fromBase64, toBase64 } from "../base/base64.ts";
import { Memo } from "../base/memo.ts";
import { type Primitives, primitives } from "./primitives.ts";

/** What a signature is for. It is part of what is signed, so that none can be used for anything else. */
export type Purpose =
  | "pass"
  | "link"
  | "signaling"
  | "offer"
  | "records"
  | "gateway"
  | "caller"
  | "successor";

/** 32 bytes in base64url. */
export const KEY_PATTERN = /^[\w-]{42}[AEIMQUYcgkosw048]$/;

const ID_BYTES = 16;
const VERIFIERS = new Memo<ReturnType<Primitives["verifierOf"]>>(4096);

export class KeyPair {
  readonly publicKey: string;
  #sign: ReturnType<Primitives["signerOf"]> | undefined;

  constructor(readonly secretKey: Uint8Array = ed25519.utils.randomSecretKey()) {
    this.publicKey = toBase64(ed25519.getPublicKey(secretKey));
  }

  sign(message: Uint8Array): string {
    return toBase64((this.#sign ??= primitives.signerOf(this.secretKey))(message));
  }
}

export function isSignedBy(publicKey: string, message: Uint8Array, signature: string): boolean {
  try {
    const verify = VERIFIERS.get(publicKey, () => primitives.verifierOf(fromBase64(publicKey)));
    return verify(message, fromBase64(signature));
  } catch {
    // A key or a signature that is malformed is as good as a wrong one.
    return false;
  }
}

export function statement(purpose: Purpose, subject: Uint8Array | string): Uint8Array {
  return concatBytes(
    utf8ToBytes(`coppice 1 ${purpose}\0`),
    typeof subject === "string" ? utf8ToBytes(subject) : subject,
  );
}

export function peerIdOf(publicKey: string): PeerId {
  return bytesToHex(sha256(fromBase64(publicKey)).subarray(0, ID_BYTES));
}
