/** The limits that an operator can set. Each option is named after its flag: `maxGuests` is `--max-guests`. */
import { mustBe } from "../base/errors.ts";

export interface ConnectionLimitOptions {
  /** Open at once. */
  readonly maxConnections?: number;
  /** The same from one address. This machine is exempt. */
  readonly maxConnectionsPerAddress?: number;
}

export interface PeerLimitOptions extends ConnectionLimitOptions {
  /** Attached at once. Raising it raises `maxLinks` in proportion. */
  readonly maxGuests?: number;
  /** Four fifths may be guests'. Raising it raises `maxLinkRatePerToken` in proportion. */
  readonly maxLinks?: number;
  /** New links a second from the guests that share a token. */
  readonly maxLinkRatePerToken?: number;
  /** New links a second from one address. */
  readonly maxLinkRatePerAddress?: number;
}

/** For one client of the HTTP API. */
export interface ApiLimitOptions {
  /** Requests a second. */
  readonly maxRequestRate?: number;
  /** Requests at once. */
  readonly maxRequests?: number;
  /** Watches and blocking queries at once. */
  readonly maxWaits?: number;
}

/** `given` is a number, or a variable's text. */
export function checkLimit(name: string, given: unknown): number | undefined {
  if (given === undefined) return undefined;
  if (/^[1-9]\d{0,14}$/.test(String(given))) return Number(given);
  throw mustBe(name, "a whole number from 1 up", given);
}

/** A limit that goes with another grows as that one does, and stays as it is when that one is lowered. */
export function grownWith(limit: number, other: number | undefined, othersDefault: number): number {
  return Math.max(limit, Math.ceil(limit * (other ?? 0) / othersDefault));
}
