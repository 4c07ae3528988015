import type { PeerId } from "../../actors/address.ts";
import { messageOf, unauthorized } from "../base/errors.ts";
import type { Log } from "../base/ports.ts";
import { rationed } from "../base/rationed-log.ts";
import type { Scheduler } from "../base/scheduler.ts";
import { Topic } from "../base/topic.ts";
import { AccessLog } from "./access-log.ts";
import type { Grant } from "./grant.ts";
import { Handshake } from "./handshake.ts";
import { type KeyPair, peerIdOf, type Purpose, statement } from "./keys.ts";
import { PairKeys } from "./pair-keys.ts";
import { PutSigner } from "./put-signer.ts";
import { RecordSigner } from "./record-signer.ts";
import { SlicedFilter } from "./sliced-filter.ts";
import { readToken, type Token } from "./token.ts";
import { TokenVerifier } from "./token-verifier.ts";

/** A token, or a function that fetches one. That is called again before each expires. */
export type TokenSource = string | (() => string | Promise<string>);

/** A new token is fetched once this share of the last one's life has passed. */
const RENEW_AT = 0.6;
/** Timers stand still while a laptop sleeps, and tokens do not. */
const LOOK_EVERY_MS = 1_000;
const LONGEST_PAUSE_MS = 30_000;
const FETCH_MS = 10_000;

/**
 * A peer's standing in a keyed overlay: its key, its token, and the token verifier that judges the others'.
 * The core reaches all cryptography through this, and imports none.
 */
export class Credentials {
  readonly id: PeerId;
  readonly tokens: TokenVerifier;
  readonly accessLog: AccessLog;
  readonly signer: RecordSigner;
  readonly putSigner: PutSigner;
  readonly pairKeys: PairKeys;
  readonly renewed = new Topic();
  /** Signaling has turned it away, perhaps for a key that was replaced while it slept. So it looks for a new token. */
  wasRefused = false;

  readonly #source: TokenSource;
  #onNewKey = (): void => {};
  #grant!: Grant;
  #pass!: string;
  #renewWithMsLeft = 0;

  /** Throws if the first token has expired. */
  constructor(source: TokenSource, token: Token, readonly key: KeyPair, unixMs: () => number) {
    this.id = peerIdOf(key.publicKey);
    this.tokens = new TokenVerifier({ current: token.grant.overlay, predecessor: token.predecessor }, unixMs);
    this.accessLog = new AccessLog(unixMs);
    this.signer = new RecordSigner(this.tokens, (purpose, subject) => this.attest(purpose, subject));
    this.putSigner = new PutSigner(this.signer);
    this.pairKeys = new PairKeys(key);
    this.#source = source;
    this.#adopt(token);
  }

  get grant(): Grant {
    return this.#grant;
  }

  /** What it shows in place of its token. */
  get pass(): string {
    return this.#pass;
  }

  /** Throws once it has expired or been revoked. */
  grantInForce(): Grant {
    this.tokens.requireInForce(this.#grant);
    return this.#grant;
  }

  sign(purpose: Purpose, subject: Uint8Array | string): string {
    return this.key.sign(statement(purpose, subject));
  }

  /** A signature that anyone in the overlay can check, without having met this peer. */
  attest(purpose: Purpose, subject: Uint8Array | string): string {
    const signature = this.sign(purpose, subject);
    this.tokens.signatures.trust(this.key.publicKey, statement(purpose, subject), signature);
    return `${this.#pass}~${signature}`;
  }

  newSlicedFilter(clock: Scheduler): SlicedFilter {
    return new SlicedFilter(clock, this.signer);
  }

  newHandshake(): Handshake {
    return new Handshake((transcript) => this.sign("link", transcript));
  }

  /** Fetches the token again now. If that fails, the one that it has stays. */
  async renew(clock: Scheduler): Promise<void> {
    this.#adopt(await this.#fetchInTime(clock));
  }

  /** Runs until the clock stops. */
  start(clock: Scheduler, log: Log): void {
    const { accessLog, tokens } = this;
    accessLog.write = rationed(log, () => clock.now());
    tokens.revoked.on((news) => {
      for (const text of news) {
        accessLog.write("info", "token revoked", { token: tokens.tokenRevokedBy(text) });
      }
    });
    if (typeof this.#source !== "string") clock.spawn(this.#keepFresh(clock, log));
    this.#onNewKey = () => clock.spawn(this.#seeOverlapOut(clock, log));
    if (tokens.isOverlapping) this.#onNewKey();
  }

  async #keepFresh(clock: Scheduler, log: Log): Promise<void> {
    const { tokens } = this;
    let fetchedAt = -Infinity;
    for (let pauseMs = LOOK_EVERY_MS / 4;; await clock.sleep(pauseMs)) {
      const isDue = tokens.lapseOf(this.#grant) || tokens.msLeft(this.#grant) < this.#renewWithMsLeft ||
        ((tokens.seemsOutdated || this.wasRefused) && clock.now() - fetchedAt >= LONGEST_PAUSE_MS);
      try {
        if (isDue) {
          fetchedAt = clock.now();
          this.wasRefused = false;
          await this.renew(clock);
        }
        pauseMs = Math.min(LOOK_EVERY_MS, this.#renewWithMsLeft / 4);
      } catch (error) {
        log("warn", "could not renew the token", { reason: messageOf(error) });
        const leftMs = tokens.msLeft(this.#grant);
        // It backs off, but not so far as to sleep through the last of the token's life.
        pauseMs = Math.min(2 * pauseMs, LONGEST_PAUSE_MS, leftMs > 0 ? leftMs / 4 + 100 : Infinity);
      }
    }
  }

  async #seeOverlapOut(clock: Scheduler, log: Log): Promise<void> {
    const { tokens } = this;
    const { key } = tokens.keys.predecessor!;
    log("info", "on a new key", { key: tokens.overlay });
    while (tokens.isOverlapping) await clock.sleep(LOOK_EVERY_MS);
    log("info", "the old key no longer counts", { key });
    tokens.endOverlap();
  }

  /** A request that is never answered must not end the renewals. */
  #fetchInTime(clock: Scheduler): Promise<Token> {
    const { promise, resolve, reject } = Promise.withResolvers<Token>();
    const late = (): void => reject(new Error(`the token function took over ${FETCH_MS / 1000} s`));
    fetchToken(this.#source).then(resolve, reject);
    return promise.finally(clock.after(FETCH_MS, late));
  }

  #adopt(token: Token): void {
    const { jwt, grant, holder } = token;
    const { tokens, key: { publicKey } } = this;
    const isNewKey = grant.overlay !== tokens.overlay;
    tokens.follow(token);
    this.#renewWithMsLeft = Math.max((1 - RENEW_AT) * tokens.msLeft(grant), LOOK_EVERY_MS);
    if (grant.id === this.#grant?.id && !isNewKey) return;
    this.#grant = grant;
    this.#pass = `${jwt}~${publicKey}~${holder.sign(statement("pass", publicKey))}`;
    this.renewed.emit();
    if (!isNewKey) return;
    // Any other successor of the old key is out at once.
    tokens.revoked.emit([]);
    this.#onNewKey();
  }
}

export async function fetchToken(source: TokenSource): Promise<Token> {
  let text: string;
  try {
    text = typeof source === "function" ? await source() : source;
  } catch (cause) {
    throw unauthorized(`the token function failed: ${messageOf(cause)}`, { cause });
  }
  return readToken(text);
}
