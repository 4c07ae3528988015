import { bytesToHex } from "@noble/hashes/utils.js";
import { Fingerprints } from "./fingerprints.ts";
import { isSignedBy } from "./keys.ts";

/** Checks each signature once. A peer meets one for every record that was registered by itself. */
export class CheckedSignatures {
  /** How many it has had to check. */
  checks = 0;

  readonly #valid = new Fingerprints();

  readonly isSignedBy: typeof isSignedBy = (publicKey, message, signature) =>
    this.#valid.passes(textOf(publicKey, message, signature), () => {
      this.checks++;
      return isSignedBy(publicKey, message, signature);
    });

  /** For a signature that this peer has just made. */
  trust(publicKey: string, message: Uint8Array, signature: string): void {
    this.#valid.passes(textOf(publicKey, message, signature), () => true);
  }
}

function textOf(publicKey: string, message: Uint8Array, signature: string): string {
  return JSON.stringify([publicKey, signature, bytesToHex(message)]);
}
