import type { PeerId } from "../../../actors/address.ts";
import type { PeerContext } from "../../base/context.ts";
import type { Random } from "../../base/ports.ts";
import type { Procedure } from "../../transport/calls.ts";
import type { Model } from "../model/model.ts";
import type { Envelope, Process } from "../model/types.ts";
import type { Journal } from "./journal.ts";
import type { Plan, RunId } from "./wire.ts";

/** One peer's share of a run, as the code that moves its processes sees it. */
export interface Site {
  readonly context: PeerContext;
  readonly plan: Plan;
  readonly model: Model;
  /** This peer's, by id. */
  readonly processes: Map<number, Process>;
  readonly journal: Journal;
  /** How long a call may take, and a turn last. */
  readonly patienceMs: number;
  call<Request extends RunId, Reply>(
    peer: PeerId,
    procedure: Procedure<Request, Reply>,
    request: Omit<Request, keyof RunId>,
  ): Promise<Reply>;
  /** For whatever calls the protocol's own code. If that throws or loops, the run stops and this throws. */
  guard<T>(work: () => T): T;
}

/** What moves a peer's processes, by one of the two ways in which they communicate. */
export interface Driver {
  /** Gives each process a turn. */
  runRound(): Promise<void>;
  inFlight(): Envelope[];
  /** No move of this peer's processes, logged here or elsewhere, can yet turn out to be from before this. */
  settledUntil(): number;
  /** Overwrites a process between two moves, and then calls back. */
  corrupt(process: Process, random: Random, onDone: () => void): void | Promise<void>;
  close(): void;
}
