import { type Rate, TokenBucket } from "../../../signaling/rate-limits.ts";
import { CoppiceError } from "../../base/errors.ts";

const MiB = 1024 * 1024;

export interface ClientLimits {
  /** Programs on this machine are exempt. */
  readonly requests: Rate;
  /** Checking a token takes milliseconds, so forged ones are rationed. Tokens that were seen before still pass. */
  readonly forgeries: Rate;
  readonly requestsAtOnce: number;
  readonly bodyBytesAtOnce: number;
  /** Watches and blocking queries. */
  readonly waits: number;
  /** How long a watcher may leave an event unread. */
  readonly unreadMs: number;
}

export const CLIENT_LIMITS: ClientLimits = {
  requests: { perSecond: 2_000, burst: 10_000 },
  forgeries: { perSecond: 10, burst: 200 },
  requestsAtOnce: 512,
  bodyBytesAtOnce: 64 * MiB,
  waits: 2_000,
  unreadMs: 30_000,
};

type Held = "requestsAtOnce" | "bodyBytesAtOnce" | "waits";

const FLAGS: Partial<Record<Held, string>> = { requestsAtOnce: "--max-requests", waits: "--max-waits" };

/** Longer than any bucket takes to fill again. */
const FORGET_AFTER_MS = 30_000;

/** What one token has used from one address. */
export class ClientUsage {
  seenAt = 0;
  readonly #requests: TokenBucket;
  readonly #forgeries: TokenBucket;
  readonly #held: Record<Held, number> = { requestsAtOnce: 0, bodyBytesAtOnce: 0, waits: 0 };

  constructor(private readonly limits: ClientLimits) {
    this.#requests = new TokenBucket(limits.requests);
    this.#forgeries = new TokenBucket(limits.forgeries);
  }

  get isBusy(): boolean {
    return this.#held.requestsAtOnce + this.#held.waits > 0;
  }

  countRequest(): void {
    if (this.#requests.spend(1, this.seenAt)) return;
    throw overLimit(`${this.limits.requests.perSecond} requests a second`, "--max-request-rate");
  }

  /** Before a signature is checked. */
  countSuspect(): void {
    if (this.#forgeries.spend(1, this.seenAt)) return;
    throw overLimit(`${this.limits.forgeries.perSecond} bad tokens or revocations a second`);
  }

  /** It was genuine after all. */
  clearSuspect(): void {
    this.#forgeries.spend(-1, this.seenAt);
  }

  /** Returns the way to give it back. */
  hold(what: Held, amount = 1): () => void {
    const most = this.limits[what];
    if (this.#held[what] + amount > most) {
      throw overLimit(
        {
          requestsAtOnce: `${most} requests at once`,
          bodyBytesAtOnce: `${most / MiB} MiB of bodies at once`,
          waits: `${most} watches and blocking queries`,
        }[what],
        FLAGS[what],
      );
    }
    this.#held[what] += amount;
    return () => void (this.#held[what] -= amount);
  }
}

export class ClientTable {
  readonly #byName = new Map<string, ClientUsage>();

  constructor(readonly limits: ClientLimits) {}

  /** A stolen token's flood does not count against its rightful holders elsewhere. */
  of(address: string | undefined, tokenId: string | undefined, nowMs: number): ClientUsage {
    const name = `${address} ${tokenId}`;
    let client = this.#byName.get(name);
    if (!client) this.#byName.set(name, client = new ClientUsage(this.limits));
    client.seenAt = nowMs;
    return client;
  }

  forgetIdle(nowMs: number): void {
    for (const [name, { isBusy, seenAt }] of this.#byName) {
      if (!isBusy && nowMs - seenAt > FORGET_AFTER_MS) this.#byName.delete(name);
    }
  }
}

function overLimit(limit: string, flag?: string): CoppiceError {
  const orRaise = flag ? `, or raise the peer's ${flag}` : "";
  return new CoppiceError("rate_limited", `this client is over the limit of ${limit}; slow down${orRaise}`);
}
