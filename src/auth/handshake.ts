/**
 * Signed ephemeral Diffie-Hellman, as in ISO 9798-3 and TLS 1.3: each end sends a fresh X25519 share in its hello, and
 * signs both hellos. Whoever carries the link afterwards can neither read a frame nor change, repeat or reorder one.
 */
import { hkdf } from "@noble/hashes/hkdf.js";
import { sha256 } from "@noble/hashes/sha2.js";
import { concatBytes, randomBytes, utf8ToBytes } from "@noble/hashes/utils.js";
import { primitives } from "./primitives.ts";
import { type Holder, requireSignature } from "./token-verifier.ts";

const KEY_INFO = utf8ToBytes("coppice 1 link key");
/** Curve25519's base point, u = 9. */
const BASE_POINT = Uint8Array.from({ length: 32 }, (_, i) => i === 0 ? 9 : 0);

/** One direction of a link. The nonce is the frame's number. */
export class FrameCipher {
  readonly #key: Uint8Array;
  readonly #nonce = new Uint8Array(12);
  readonly #counter = new DataView(this.#nonce.buffer);
  #frames = 0n;

  constructor(key: Uint8Array) {
    this.#key = key;
  }

  seal(frame: Uint8Array): Uint8Array {
    return primitives.seal(this.#key, this.#nextNonce(), frame);
  }

  open(frame: Uint8Array): Uint8Array {
    try {
      return primitives.open(this.#key, this.#nextNonce(), frame);
    } catch {
      throw new Error("it fails authentication");
    }
  }

  #nextNonce(): Uint8Array {
    this.#counter.setBigUint64(4, this.#frames++, true);
    return this.#nonce;
  }
}

export interface Answer {
  /** To be sent in the clear. Every later frame is sealed by `outgoing`. */
  readonly signature: string;
  readonly outgoing: FrameCipher;
  /** Takes the other end's signature, and gives the cipher of its later frames. Throws if it is not that peer's. */
  confirm(signature: string): FrameCipher;
}

export class Handshake {
  readonly #sign: (transcript: Uint8Array) => string;
  readonly #ephemeral = randomBytes(32);
  readonly share: Uint8Array = primitives.sharedSecret(this.#ephemeral, BASE_POINT);

  constructor(sign: (transcript: Uint8Array) => string) {
    this.#sign = sign;
  }

  /** The hellos are the frames as they crossed, so that nothing in them can have been changed on the way. */
  answer(myHello: Uint8Array, theirHello: Uint8Array, theirShare: Uint8Array, them: Holder): Answer {
    const [mine, theirs] = [sha256(myHello), sha256(theirHello)];
    const [outward, inward] = [concatBytes(mine, theirs), concatBytes(theirs, mine)];
    const secret = primitives.sharedSecret(this.#ephemeral, theirShare);
    const cipherFor = (transcript: Uint8Array): FrameCipher =>
      new FrameCipher(hkdf(sha256, secret, transcript, KEY_INFO, 32));
    return {
      signature: this.#sign(outward),
      outgoing: cipherFor(outward),
      confirm(signature) {
        requireSignature(them, "link", inward, signature);
        return cipherFor(inward);
      },
    };
  }
}
