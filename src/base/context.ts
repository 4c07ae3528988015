import type { PeerId } from "../../actors/address.ts";
import type { Counters } from "./counters.ts";
import type { Log, Random } from "./ports.ts";
import type { Scheduler } from "./scheduler.ts";

/** What every part of one peer shares. */
export interface PeerContext {
  readonly id: PeerId;
  /** Tells this run of the peer from its earlier ones under the same id. */
  readonly session: string;
  /** Every timing derives from this. */
  readonly periodMs: number;
  readonly clock: Scheduler;
  readonly random: Random;
  readonly log: Log;
  readonly counters: Counters;
}
