import QuickLRU from "quick-lru";
import type { PeerId } from "../../actors/address.ts";
import type { Digest } from "../base/digest.ts";
import { type CoppiceError, limitExceeded, unauthorized } from "../base/errors.ts";
import { LIMITS } from "../base/limits.ts";
import { Memo } from "../base/memo.ts";
import { Topic } from "../base/topic.ts";
import { CheckedSignatures } from "./checked-signatures.ts";
import { type Grant, replacedKey } from "./grant.ts";
import { claimedIssuerOf, ofAnotherOverlay } from "./jwt.ts";
import { isSignedBy, KEY_PATTERN, peerIdOf, type Purpose, statement } from "./keys.ts";
import { Revocations } from "./revocations.ts";
import { type Invite, readInvite } from "./token.ts";
import { type Issuer, overlapLeftMs, recognizes, type TrustedKeys } from "./trusted-keys.ts";

/** A peer, and the token whose holder vouched for its key. */
export interface Holder {
  readonly id: PeerId;
  readonly key: string;
  readonly grant: Grant;
}

const REMEMBERED = 4096;

/** Checks tokens, passes and signatures against an overlay's public key. It holds no secret. */
export class TokenVerifier {
  /** Some tokens no longer count: by these revocations, which were news, or with none because of their key. */
  readonly revoked = new Topic<[revocations: readonly string[]]>();
  /** Of tokens, passes and attestations, all of which come again and again. */
  readonly signatures = new CheckedSignatures();

  readonly #unixMs: () => number;
  readonly #invites = new Memo<Invite>(REMEMBERED);
  readonly #passes = new Memo<Holder>(REMEMBERED);
  readonly #grants = new QuickLRU<PeerId, Grant>({ maxSize: REMEMBERED });
  #keys: TrustedKeys;
  #revocations: Revocations;
  /** The key of which it has met a successor. */
  #succeeded: string | undefined;

  /** Expiry is the one thing in Coppice that goes by the wall clock. */
  constructor(keys: TrustedKeys, unixMs: () => number) {
    this.#keys = keys;
    this.#revocations = new Revocations(keys);
    this.#unixMs = unixMs;
  }

  get keys(): TrustedKeys {
    return this.#keys;
  }

  get overlay(): string {
    return this.#keys.current;
  }

  /** The key before the present one still counts. */
  get isOverlapping(): boolean {
    return overlapLeftMs(this.#keys.predecessor, this.#unixMs()) > 0;
  }

  /** Others have tokens of a newer key. That is a reason to look for one, and no more. */
  get seemsOutdated(): boolean {
    return this.#succeeded === this.overlay;
  }

  get revocations(): string[] {
    return [...this.#revocations.tokens.keys()];
  }

  get revokedTokens(): { key: string; id: string }[] {
    return this.#revocations.list();
  }

  /** Equal at two token verifiers that know of the same revocations. */
  get digest(): Digest {
    return this.#revocations.digest;
  }

  /** For this peer's own token alone, which may be of the next key. Throws unless it counts. */
  follow({ grant, predecessor }: Invite): void {
    const isNewKey = grant.overlay !== this.overlay;
    if (isNewKey && predecessor?.key !== this.overlay) {
      throw ofAnotherOverlay("token", grant.overlay, this.#keys);
    }
    const lapse = this.#lapseOfItself(grant);
    if (lapse) throw lapse;
    if (isNewKey) this.#trust({ current: grant.overlay, predecessor });
  }

  /** For good, wherever the calendar is set later. */
  endOverlap(): void {
    const { current, predecessor } = this.#keys;
    this.#trust({ current, predecessor: predecessor && { key: predecessor.key, until: 0 } });
    this.revoked.emit([]);
  }

  /** A pass is `JWT~PEER_KEY~SIGNATURE`: a token's public half, and its holder's word for one peer's key. */
  readPass(pass: string): Holder {
    return this.#passes.get(pass, () => {
      const [jwt, key = "", signature, ...rest] = pass.split("~");
      const { isSignedBy } = this.signatures;
      const { grant, holderKey } = this.#invites.get(jwt, () => readInvite(jwt, this.#keys, isSignedBy));
      const isVouchedFor = rest.length === 0 && KEY_PATTERN.test(key) &&
        isSignedBy(holderKey, statement("pass", key), signature);
      if (!isVouchedFor) throw unauthorized("the pass has been altered: its signature does not match");
      if (grant.succeeds === this.overlay) this.#succeeded = grant.succeeds;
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
    if (!this.isBarred(holder.grant)) this.#grants.set(holder.id, holder.grant);
    return holder;
  }

  /** The token under which it last signed something, such as a record. It is only shown to people. */
  lastGrantOf(peer: PeerId): Grant | undefined {
    return this.#grants.get(peer);
  }

  /** Why the token no longer counts, or null while it does. */
  lapseOf(grant: Grant): CoppiceError | null {
    if (this.#trusts(grant)) return this.#lapseOfItself(grant);
    return unauthorized(replacedKey(grant));
  }

  /** What was signed under it is void. That is not so for one that has only expired. */
  isBarred(grant: Grant): boolean {
    return !this.#trusts(grant) || this.revocationOf(grant) !== undefined;
  }

  requireInForce(grant: Grant): void {
    const lapse = this.lapseOf(grant);
    if (lapse) throw lapse;
  }

  msLeft({ expiresAt }: Grant): number {
    return expiresAt - this.#unixMs();
  }

  revocationOf({ id, overlay = this.overlay }: { id: string; overlay?: string }): string | undefined {
    return this.#revocations.of(overlay, id);
  }

  tokenRevokedBy(revocation: string): string | undefined {
    return this.#revocations.tokens.get(revocation);
  }

  /** They prove themselves, so they may come from anyone. Throws at the first that the overlay's key did not sign. */
  learn(revocations: readonly string[]): void {
    this.#take(revocations, (text) => {
      const issuer = claimedIssuerOf(text);
      if (issuer && recognizes(this.#keys, issuer) && !this.#trusts(issuer)) {
        throw unauthorized("the revocation is of a key that has been replaced; sign it with the new one");
      }
      const outcome = this.#revocations.add(text);
      if (outcome !== "full") return outcome === "added";
      throw limitExceeded(`an overlay is limited to ${LIMITS.revocations} revocations; move it to a new key`);
    });
  }

  /**
   * The same for those that a peer passes on, which is not to blame if there is no room, or if it trusts other keys.
   * Says if any was news.
   */
  hear(revocations: readonly string[]): boolean {
    return this.#take(revocations, (text) => {
      if (this.#revocations.tokens.has(text)) return false;
      return this.#mayCount(text) && this.#revocations.add(text) === "added";
    });
  }

  /** The revocations that still count are kept, and are no news. */
  #trust(keys: TrustedKeys): void {
    const known = this.revocations;
    this.#keys = keys;
    this.#revocations = new Revocations(keys);
    for (const text of known) if (this.#mayCount(text)) this.#revocations.add(text);
  }

  /** By what it claims. One that is malformed is left for the check that says so. */
  #mayCount(revocation: string): boolean {
    const issuer = claimedIssuerOf(revocation);
    return !issuer || (this.#trusts(issuer) && this.#revocations.hasRoomFor(issuer));
  }

  #take(revocations: readonly string[], isNews: (text: string) => boolean): boolean {
    const news: string[] = [];
    try {
      for (const text of revocations) if (isNews(text)) news.push(text);
    } finally {
      if (news.length > 0) this.revoked.emit(news);
    }
    return news.length > 0;
  }

  #trusts(issuer: Issuer): boolean {
    return issuer.overlay === this.#keys.predecessor?.key
      ? this.isOverlapping
      : recognizes(this.#keys, issuer);
  }

  #lapseOfItself(grant: Grant): CoppiceError | null {
    if (this.revocationOf(grant)) return unauthorized(`the token ${grant.id} has been revoked`);
    const overdueMs = -this.msLeft(grant);
    if (overdueMs < 0) return null;
    return unauthorized(
      `the token ${grant.id} expired ${Math.ceil(overdueMs / 1000)} s ago; ask for a new one`,
    );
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
