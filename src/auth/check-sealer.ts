import { aessiv } from "@noble/ciphers/aes.js";
import { hkdf } from "@noble/hashes/hkdf.js";
import { sha256 } from "@noble/hashes/sha2.js";
import { utf8ToBytes } from "@noble/hashes/utils.js";
import type { Check } from "../../actors/record.ts";
import { fromBase64, toBase64 } from "../base/base64.ts";
import { badInput, quote } from "../base/errors.ts";
import type { Sealer } from "../base/ports.ts";

const KEY_BYTES = 64;

/**
 * Secrets stay inside their record, so they are stored, signed and copied with it. AES-SIV (RFC 5297) needs no nonce:
 * a check that is registered again is sealed alike, and a renewal changes nothing. The record's key is authenticated
 * too, so that whoever may write only other names cannot have a copy sent to an address of their own.
 */
export class CheckSealer implements Sealer {
  readonly #key: Uint8Array;

  /** `secret` is the peer's identity, which lasts exactly as long as its stored records. */
  constructor(secret: Uint8Array) {
    this.#key = hkdf(sha256, secret, undefined, utf8ToBytes("coppice check secrets"), KEY_BYTES);
  }

  seal(key: string, check: Check): Check {
    const { headers, body, ...rest } = this.open(key, check);
    if (headers === undefined && body === undefined) return check;
    const secrets = utf8ToBytes(JSON.stringify({ headers, body }));
    return { sealed: toBase64(this.#cipherFor(key).encrypt(secrets)), ...rest };
  }

  open(key: string, check: Check): Check {
    const { sealed, ...rest } = check;
    if (sealed === undefined) return check;
    try {
      return {
        ...JSON.parse(new TextDecoder().decode(this.#cipherFor(key).decrypt(fromBase64(sealed)))),
        ...rest,
      };
    } catch {
      throw badInput(
        `the check ${quote(check.id)} was sealed by another peer or for another name; ` +
          'give its headers and body in place of "sealed"',
      );
    }
  }

  #cipherFor(key: string): ReturnType<typeof aessiv> {
    return aessiv(this.#key, utf8ToBytes(key));
  }
}
