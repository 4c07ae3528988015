import * as v from "valibot";
import { addDigests, type Digest, hashText } from "../base/digest.ts";
import { LIMITS } from "../base/limits.ts";
import { readJwt } from "./jwt.ts";
import type { Issuer, TrustedKeys } from "./trusted-keys.ts";

const RevocationSchema = v.object({ revokes: v.string() });

/**
 * The revocations that count under one set of keys. A key revokes its own tokens and its predecessor's, and never its
 * successor's. They do not lapse, since a record may outlive the token that it was signed under.
 */
export class Revocations {
  /** The id of the token that each bars, by its text. */
  readonly tokens = new Map<string, string>();
  digest: Digest = 0;

  /** By the key that signed the token, and its id. */
  readonly #texts = new Map<string, Map<string, string>>();
  /** Apart, so that a stolen key cannot use up its successor's room. */
  readonly #counts = { current: 0, others: 0 };

  constructor(private readonly keys: TrustedKeys) {}

  of(key: string, token: string): string | undefined {
    return this.#texts.get(key)?.get(token);
  }

  /** Each token that is barred. */
  list(): { key: string; id: string }[] {
    return [...this.#texts].flatMap(([key, texts]) => [...texts.keys()].map((id) => ({ key, id })));
  }

  hasRoomFor({ overlay }: Issuer): boolean {
    return this.#counts[this.#shareOf(overlay)] < LIMITS.revocations;
  }

  /** Throws unless a key of the overlay signed it. */
  add(text: string): "added" | "known" | "full" {
    if (this.tokens.has(text)) return "known";
    const { revokes, issuer } = readJwt("revocation", text, RevocationSchema, this.keys);
    const covered = issuer.succeeds ? [issuer.overlay, issuer.succeeds] : [issuer.overlay];
    if (covered.every((key) => this.of(key, revokes))) return "known";
    if (!this.hasRoomFor(issuer)) return "full";

    for (const key of covered) this.#texts.set(key, (this.#texts.get(key) ?? new Map()).set(revokes, text));
    this.tokens.set(text, revokes);
    this.#counts[this.#shareOf(issuer.overlay)]++;
    // A void one by the old key must not pass for the new key's.
    this.digest = addDigests(this.digest, hashText(issuer.succeeds ? issuer.overlay + revokes : revokes));
    return "added";
  }

  #shareOf(key: string): "current" | "others" {
    return key === this.keys.current ? "current" : "others";
  }
}
