import type { PeerId } from "../../../actors/address.ts";
import { NOISE_MS } from "./coordinates.ts";

/** The paper's `k`: every member is within this round-trip time of its zone's head. */
export const ZONE_RADIUS_MS = 30;
const SAMPLES_KEPT = 5;
const SAMPLES_NEEDED = 3;
const LONGEST_MS = 30_000;

/** Whether two times differ by more than jitter would make them. True if either is corrupt. */
export function differ(a: number, b: number): boolean {
  return !(Math.max(a, b) <= 1.5 * Math.min(a, b) + NOISE_MS);
}

/** The times that this peer has measured to those that it has links to. */
export class RoundTrips {
  /** The latest come last. Open to the chaos actor. */
  readonly samples = new Map<PeerId, number[]>();

  add(peer: PeerId, ms: number): void {
    this.samples.set(peer, [...this.#soundOnes(peer), ms].slice(-SAMPLES_KEPT));
  }

  /** The lower median, since whatever disturbs a measurement makes it longer. */
  to(peer: PeerId): number | undefined {
    const sorted = this.#soundOnes(peer).sort((a, b) => a - b);
    return sorted[(sorted.length - 1) >> 1];
  }

  /** It has few samples, or the latest may be the first sign of a change. */
  isInDoubt(peer: PeerId): boolean {
    const samples = this.#soundOnes(peer);
    return samples.length < SAMPLES_NEEDED || differ(samples.at(-1)!, this.to(peer)!);
  }

  #soundOnes(peer: PeerId): number[] {
    return this.samples.get(peer)?.filter((ms) => ms >= 0 && ms <= LONGEST_MS) ?? [];
  }
}
