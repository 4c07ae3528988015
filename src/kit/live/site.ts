import type { PeerId } from "../../../actors/address.ts";
import type { PeerContext } from "../../base/context.ts";
import type { Random } from "../../base/ports.ts";
import type { Procedure } from "../../transport/calls.ts";
import type { Model } from "../model/model.ts";
import type { Process } from "../model/types.ts";
import type { Journal } from "./journal.ts";
import type { ChannelState, Plan, RunId } from "./wire.ts";

/** One peer's share of a run, as the code that moves its processes sees it. */
export interface Site {
  readonly context: PeerContext;
  readonly plan: Plan;
  readonly model: Model;
  /** This peer's, by id. */
  readonly processes: Map<number, Process>;
  readonly journal: Journal;
  call<Request extends RunId, Reply>(
    peer: PeerId,
    procedure: Procedure<Request, Reply>,
    request: Omit<Request, keyof RunId>,
  ): Promise<Reply>;
  /** For whatever calls the protocol's own code. If that throws or loops, the run stops and this throws. */
  guard<T>(work: () => T): T;
  /** Puts the process in place, and logs the fault. */
  corrupted(process: Process): void;
}

/** What moves a peer's processes, by one of the two ways in which they communicate. */
export interface Driver {
  /** Gives each process a turn. */
  runRound(): Promise<void>;
  /** Those from one process, or from all of this peer's. */
  channels(sender?: number): ChannelState[];
  /** Up to when this peer knows all that has been done to its processes. */
  readonly knownUntil: number;
  /** Tells the site that it is `corrupted`, now or between two later moves. */
  corrupt(process: Process, random: Random): void;
}
