import type { PeerOptions } from "../options.ts";

/** Of `chaos run`. */
export interface Options extends PeerOptions {
  readonly sim?: boolean;
  readonly seed?: number;
  readonly repair: boolean;
  readonly report?: string[];
  readonly jobs?: number;
  readonly resume?: string;
}
