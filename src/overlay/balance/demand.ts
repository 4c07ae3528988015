import type { Random } from "../../base/ports.ts";

const MOST_SAMPLES = 1_024;

/** The requests of one window of time. */
export interface Window {
  readonly requests: number;
  /** Requests a second. */
  readonly rate: number;
  /** A fair sample of the keys that were asked for. */
  readonly keys: readonly string[];
}

/** How much this peer has lately been asked, and for what. Counting a request is mostly two additions. */
export class Demand {
  /** Null until a whole window has passed with the range as it is now. */
  window: Window | null = null;
  /** The rate of the last window, or the one that a move was expected to bring. */
  rate = 0;
  /** The lower of the last two rates, so that a burst moves nothing. */
  lastingRate = 0;

  readonly #clock: { now(): number };
  readonly #random: Random;
  #startedAt: number;
  #requests = 0;
  #keys: string[] = [];
  /** One request in this many is sampled, on average. */
  #stride = 1;
  #untilSample = 1;

  constructor({ clock, random }: { readonly clock: { now(): number }; readonly random: Random }) {
    this.#clock = clock;
    this.#random = random;
    this.#startedAt = clock.now();
  }

  count(key: string): void {
    this.#requests++;
    if (--this.#untilSample === 0) this.#sample(key);
  }

  /** Ends the window if it has lasted long enough. */
  roll(windowMs: number): void {
    const ms = this.#clock.now() - this.#startedAt;
    if (ms < windowMs) return;
    const rate = 1000 * this.#requests / ms;
    this.window = { requests: this.#requests, rate, keys: this.#keys };
    this.lastingRate = Math.min(rate, this.rate);
    this.rate = rate;
    this.reopen();
  }

  /** The range has changed, or is about to, so what was counted no longer tells. */
  restart(expectedRate = this.rate): void {
    this.window = null;
    this.rate = expectedRate;
    this.reopen();
  }

  /** Drops what has been counted since the last window. */
  reopen(): void {
    this.#startedAt = this.#clock.now();
    this.#requests = 0;
    this.#keys = [];
    this.#stride = this.#untilSample = 1;
  }

  /** The gaps are random, since a fixed one could fall in step with a client that goes round a list. */
  #sample(key: string): void {
    if (this.#keys.push(key) === MOST_SAMPLES) {
      this.#keys = this.#keys.filter(() => this.#random() < 0.5);
      this.#stride *= 2;
    }
    this.#untilSample = this.#stride === 1 ? 1 : 1 + Math.floor(this.#random() * (2 * this.#stride - 1));
  }
}
