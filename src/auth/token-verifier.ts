import * as v from "valibot";
import type { PeerId } from "../../actors/address.ts";
import { addDigests, type Digest, hashText } from "../base/digest.ts";
import { type CoppiceError, limitExceeded, unauthorized } from "../base/errors.ts";
import { LIMITS } from "../base/limits.ts";
import { Memo } from "../base/memo.ts";
import { Topic } from "../base/topic.ts";
import { CheckedSignatures } from "./checked-signatures.ts";
import type { Grant } from "./grant.ts";
import { readJwt } from "./jwt.ts";
import { isSignedBy, KEY_PATTERN, peerIdOf, type Purpose, statement } from "./keys.ts";
import { type Invite, readInvite } from "./token.ts";

/** A peer, and the token whose holder vouched for its key. */
export interface Holder {
  readonly id: PeerId;
  readonly key: string;
  readonly grant: Grant;
}

const RevocationSchema = v.object({ revokes: v.string() });
const REMEMBERED = 4096;

/** Checks tokens, passes and signatures against one overlay's public key. It holds no secret. */
export class TokenVerifier {
  /** The revocations that were news. */
  readonly revoked = new Topic<[revocations: readonly string[]]>();
  /** Of tokens, passes and attestations, all of which come again and again. */
  readonly signatures = new CheckedSignatures();

  readonly #unixMs: () => number;
  readonly #invites = new Memo<Invite>(REMEMBERED);
  readonly #passes = new Memo<Holder>(REMEMBERED);
  /** By the token's id. They never lapse, since a record may outlive the token that it was signed under. */
  readonly #revocations = new Map<string, string>();
  readonly #revocationTexts = new Set<string>();
  #digest: Digest = 0;

  /** Expiry is the one thing in Coppice that goes by the wall clock. */
  constructor(readonly overlay: string, unixMs: () => number) {
    this.#unixMs = unixMs;
  }

  get revocations(): string[] {
    return [...this.#revocationTexts];
  }

  /** Equal at two token verifiers that know of the same revocations. */
  get digest(): Digest {
    return this.#digest;
  }

  /** A pass is `JWT~PEER_KEY~SIGNATURE`: a token's public half, and its holder's word for one peer's key. */
  readPass(pass: string): Holder {
    return this.#passes.get(pass, () => {
      const [jwt, key = "", signature, ...rest] = pass.split("~");
      const { isSignedBy } = this.signatures;
      const { grant, holderKey } = this.#invites.get(jwt, () => readInvite(jwt, this.overlay, isSignedBy));
      const isVouchedFor = rest.length === 0 && KEY_PATTERN.test(key) &&
        isSignedBy(holderKey, statement("pass", key), signature);
      if (!isVouchedFor) throw unauthorized("the pass has been altered: its signature does not match");
      return { id: peerIdOf(key), key, grant };
    });
  }

  /** Throws unless the pass is that peer's own. */
  holderOf(peer: PeerId, pass: string | undefined): Holder {
    if (pass === undefined) throw missingToken();
    const holder = this.readPass(pass);
    if (holder.id !== peer) throw unauthorized(`the pass is peer ${holder.id}'s, not ${peer}'s`);
    return holder;
  }

  /** Throws unless the pass is that peer's own, and in force. */
  admit(peer: PeerId, pass: string | undefined): Holder {
    const holder = this.holderOf(peer, pass);
    this.requireInForce(holder.grant);
    return holder;
  }

  /** An attestation is `PASS~SIGNATURE`. Returns who made it, whether or not their token is still in force. */
  readAttestation(attestation: string, purpose: Purpose, subject: Uint8Array | string): Holder {
    const cut = attestation.lastIndexOf("~");
    const holder = this.readPass(attestation.slice(0, cut));
    requireSignature(holder, purpose, subject, attestation.slice(cut + 1), this.signatures.isSignedBy);
    return holder;
  }

  /** Why the token no longer counts, or null while it does. */
  lapseOf(grant: Grant): CoppiceError | null {
    if (this.revocationOf(grant)) return unauthorized(`the token ${grant.id} has been revoked`);
    const overdueMs = -this.msLeft(grant);
    if (overdueMs < 0) return null;
    return unauthorized(
      `the token ${grant.id} expired ${Math.ceil(overdueMs / 1000)} s ago; ask for a new one`,
    );
  }

  requireInForce(grant: Grant): void {
    const lapse = this.lapseOf(grant);
    if (lapse) throw lapse;
  }

  msLeft({ expiresAt }: Grant): number {
    return expiresAt - this.#unixMs();
  }

  revocationOf({ id }: Pick<Grant, "id">): string | undefined {
    return this.#revocations.get(id);
  }

  /** They prove themselves, so they may come from anyone. Throws at the first that the overlay's key did not sign. */
  learn(revocations: readonly string[]): void {
    const news: string[] = [];
    try {
      for (const text of revocations) if (this.#add(text)) news.push(text);
    } finally {
      if (news.length > 0) this.revoked.emit(news);
    }
  }

  /** The same for those that a peer passes on, which is not to blame if there is no room. Says if any was news. */
  hear(revocations: readonly string[]): boolean {
    const known = this.#revocations.size;
    const unknown = revocations.filter((text) => !this.#revocationTexts.has(text));
    this.learn(unknown.slice(0, LIMITS.revocations - known));
    return this.#revocations.size > known;
  }

  #add(text: string): boolean {
    if (this.#revocationTexts.has(text)) return false;
    const { revokes } = readJwt("revocation", text, RevocationSchema, this.overlay);
    if (this.#revocations.has(revokes)) return false;
    if (this.#revocations.size >= LIMITS.revocations) {
      throw limitExceeded(`an overlay is limited to ${LIMITS.revocations} revocations; move it to a new key`);
    }
    this.#revocations.set(revokes, text);
    this.#revocationTexts.add(text);
    this.#digest = addDigests(this.#digest, hashText(revokes));
    return true;
  }
}

export function requireSignature(
  { id, key }: Holder,
  purpose: Purpose,
  subject: Uint8Array | string,
  signature: string,
  verify = isSignedBy,
): void {
  if (verify(key, statement(purpose, subject), signature)) return;
  throw unauthorized(`the signature is not peer ${id}'s, or was made for something else`);
}

export function missingToken(): CoppiceError {
  return unauthorized('this overlay needs a token; "coppice invite" makes one');
}
