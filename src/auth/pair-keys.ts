import { equalBytes } from "@noble/ciphers/utils.js";
import { ed25519 } from "@noble/curves/ed25519.js";
import { hkdf } from "@noble/hashes/hkdf.js";
import { hmac } from "@noble/hashes/hmac.js";
import { sha256 } from "@noble/hashes/sha2.js";
import { utf8ToBytes } from "@noble/hashes/utils.js";
import type { PeerId } from "../../actors/address.ts";
import { fromBase64 } from "../base/base64.ts";
import { Memo } from "../base/memo.ts";
import { type KeyPair, peerIdOf } from "./keys.ts";
import { primitives } from "./primitives.ts";

const REMEMBERED = 4096;

/** Authenticates what two peers say through others, with a key that follows from their own two and needs no link. */
export class PairKeys {
  readonly #own: KeyPair;
  readonly #secrets = new Memo<{ outgoing: Uint8Array; incoming: Uint8Array }>(REMEMBERED);

  constructor(own: KeyPair) {
    this.#own = own;
  }

  isKeyOf(peer: PeerId, key: string): boolean {
    return peerIdOf(key) === peer;
  }

  tagFor(receiverKey: string, frame: Uint8Array): Uint8Array {
    return hmac(sha256, this.#with(receiverKey).outgoing, frame);
  }

  isFrom(senderKey: string, frame: Uint8Array, tag: Uint8Array): boolean {
    return equalBytes(hmac(sha256, this.#with(senderKey).incoming, frame), tag);
  }

  #with(other: string): { outgoing: Uint8Array; incoming: Uint8Array } {
    return this.#secrets.get(other, () => {
      const { publicKey, secretKey } = this.#own;
      const { toMontgomery, toMontgomerySecret } = ed25519.utils;
      const shared = primitives.sharedSecret(toMontgomerySecret(secretKey), toMontgomery(fromBase64(other)));
      const keyFor = (from: string, to: string): Uint8Array =>
        hkdf(sha256, shared, undefined, utf8ToBytes(`coppice 1 via ${from} ${to}`), 32);
      return { outgoing: keyFor(publicKey, other), incoming: keyFor(other, publicKey) };
    });
  }
}
