import { Credentials } from "../../auth/credentials.ts";
import { KeyPair, statement } from "../../auth/keys.ts";
import { formatOverlayId } from "../../auth/overlay-id.ts";
import { readToken, signToken } from "../../auth/token.ts";
import type { Predecessor } from "../../auth/trusted-keys.ts";
import type { Random } from "../../base/ports.ts";
import { below } from "../../base/random.ts";

/** Far enough from 1970, where a simulation's calendar starts, that no clock is set past it. */
const EXPIRES_AT_MS = 2 ** 42;

/** The holder of a simulated overlay's key. Every key follows from the seed, and so does every id. */
export class Issuer {
  #key: KeyPair;
  #predecessor: Predecessor | undefined;

  constructor(private readonly random: Random) {
    this.#key = this.newKey();
  }

  get overlay(): string {
    return formatOverlayId({ current: this.#key.publicKey, predecessor: this.#predecessor });
  }

  /** Tokens are of a new key from now on. */
  rotate(untilMs: number): void {
    const old = this.#key;
    this.#key = this.newKey();
    const endorsement = old.sign(statement("successor", this.#key.publicKey));
    this.#predecessor = { key: old.publicKey, until: Math.ceil(untilMs / 1000), endorsement };
  }

  newKey(): KeyPair {
    return new KeyPair(Uint8Array.from({ length: 32 }, () => below(this.random, 256)));
  }

  /** Its token function gives the same token until the key changes, as a file would. */
  credentialsFor(key: KeyPair, rights: readonly string[], unixMs: () => number): Credentials {
    let [signer, token] = [this.#key, this.#tokenWith(rights)];
    const source = (): string => {
      if (signer !== this.#key) [signer, token] = [this.#key, this.#tokenWith(rights)];
      return token;
    };
    return new Credentials(source, readToken(token), key, unixMs);
  }

  #tokenWith(rights: readonly string[]): string {
    const id = Array.from({ length: 24 }, () => below(this.random, 16).toString(16)).join("");
    const grant = { id, label: null, rights, prefixes: [], expiresAt: EXPIRES_AT_MS };
    return signToken(grant, this.newKey(), this.#key, this.#predecessor);
  }
}
