/**
 * Which keys' tokens count. A peer trusts the key that signed its own token, so only whoever can replace that token
 * can move it to another key. All that the old key can do is endorse a successor, which lasts as long as it does itself.
 */
import type { Grant } from "./grant.ts";

/** The key that another has replaced. */
export interface Predecessor {
  readonly key: string;
  /** When its tokens stop counting, in seconds since 1970. */
  readonly until: number;
  /** Its signature of the new key, for the peers that know only the old one. */
  readonly endorsement: string;
}

export interface TrustedKeys {
  readonly current: string;
  readonly predecessor?: Pick<Predecessor, "key" | "until">;
}

/** A key, and the one that has endorsed it. */
export type Issuer = Pick<Grant, "overlay" | "succeeds">;

/** Whether it is a key of this overlay, though its time may be over. */
export function recognizes({ current, predecessor }: TrustedKeys, { overlay, succeeds }: Issuer): boolean {
  return overlay === current || succeeds === current || overlay === predecessor?.key;
}

/** For how long both keys still count. */
export function overlapLeftMs(predecessor: TrustedKeys["predecessor"], unixMs: number): number {
  return predecessor ? Math.max(0, predecessor.until * 1000 - unixMs) : 0;
}
