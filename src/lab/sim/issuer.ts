import { Credentials } from "../../auth/credentials.ts";
import { KeyPair } from "../../auth/keys.ts";
import { readToken, signToken } from "../../auth/token.ts";
import type { Random } from "../../base/ports.ts";
import { below } from "../../base/random.ts";

/** Far enough from 1970, where a simulation's calendar starts, that no clock is set past it. */
const EXPIRES_AT_MS = 2 ** 42;

/** The holder of a simulated overlay's key. Every key follows from the seed, and so does every id. */
export class Issuer {
  readonly #key: KeyPair;

  constructor(private readonly random: Random) {
    this.#key = this.newKey();
  }

  get overlay(): string {
    return this.#key.publicKey;
  }

  newKey(): KeyPair {
    return new KeyPair(Uint8Array.from({ length: 32 }, () => below(this.random, 256)));
  }

  credentialsFor(key: KeyPair, rights: readonly string[], unixMs: () => number): Credentials {
    const id = Array.from({ length: 24 }, () => below(this.random, 16).toString(16)).join("");
    const grant = { id, label: null, rights, prefixes: [], expiresAt: EXPIRES_AT_MS };
    const token = signToken(grant, this.newKey(), this.#key);
    return new Credentials(token, readToken(token), key, unixMs);
  }
}
