import type { Address } from "../../actors/address.ts";
import type { PeerContext } from "../base/context.ts";
import { badInput } from "../base/errors.ts";
import type { Cancel } from "../base/ports.ts";
import type { Runtime } from "./runtime.ts";
import type { Sweep } from "./sweep.ts";

/** One transition of a step. */
export interface Firing {
  readonly node: Address;
  readonly event: string;
  /** The guards and actions, by their names in the statechart. */
  readonly rules: readonly string[];
  readonly from: string;
  readonly to: string;
  /** The types of the messages that it sent. */
  readonly sent: readonly string[];
}

export const DEFAULT_HOLD_MS = 60_000;
export const LONGEST_HOLD_MS = 600_000;
/** Owners go on sending writes to a damaged tree, so the messages may never run out. */
const STEPS_PER_SWEEP = 6;

/** Holds repair off on one peer, so that damage can be looked at and mended step by step. Reads and waves go on. */
export class Hold {
  #cancelExpiry: Cancel = () => {};
  #stepsUntilSweep = 0;

  constructor(
    private readonly context: PeerContext,
    private readonly runtime: Runtime,
    private readonly sweep: Sweep,
  ) {}

  get isOn(): boolean {
    return this.runtime.isHeld;
  }

  /** It ends by itself, so that a forgotten hold cannot keep a peer from healing. Starting again sets a new end. */
  start(forMs = DEFAULT_HOLD_MS): void {
    if (!(forMs > 0 && forMs <= LONGEST_HOLD_MS)) {
      throw badInput(`a hold lasts from 1ms to ${LONGEST_HOLD_MS / 60_000}m`);
    }
    this.#cancelExpiry();
    this.#cancelExpiry = this.context.clock.after(forMs, () => this.resume());
    if (!this.isOn) this.#stepsUntilSweep = 0;
    this.runtime.mailbox.hold();
  }

  /**
   * Delivers the messages that are waiting. The first step sweeps too, as does every sixth and any that finds no messages.
   * What that sends waits for the next step.
   */
  step(): Firing[] {
    const runtime = this.runtime;
    if (!this.isOn) throw badInput("repair is not held; hold it before stepping");
    const firings: Firing[] = [];
    const stopListening = runtime.transitioned.on(({ node, event, rules, from, to, effects }) => {
      const sent = effects.flatMap((effect) => effect.type === "send" ? effect.message.type : []);
      firings.push({ node, event: event.type, rules, from, to, sent });
    });
    try {
      runtime.mailbox.step((delivered) => {
        if (--this.#stepsUntilSweep > 0 && delivered > 0) return;
        this.#stepsUntilSweep = STEPS_PER_SWEEP;
        this.sweep.runAtOnce();
      });
    } finally {
      stopListening();
    }
    return firings;
  }

  resume(): void {
    this.#cancelExpiry();
    this.runtime.mailbox.release();
  }
}
