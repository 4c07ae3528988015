import { Topic } from "../../src/base/topic.ts";
import type { Chaos, Condition, Round, Strike } from "../../src/peer/chaos/chaos.ts";
import { type AimedFault, checkFault } from "../../src/peer/chaos/fault.ts";
import { Cell } from "./cell.ts";
import { Poll } from "./poll.ts";

export const HOLD_MINUTES = 5;
const LOOK_MS = { least: 1_500, perPeer: 100 };

/** Strikes, holds and steps repair, and follows what chaos is doing to each peer, whoever ordered it. */
export class Stepper {
  readonly conditions = new Cell<readonly Condition[]>([]);
  /** The latest step of this hold, counted from 1. */
  readonly round = new Cell<(Round & { readonly number: number }) | null>(null);
  /** A fault from this tab is on its way, and again once it has struck. */
  readonly striking = new Topic();
  readonly poll = new Poll(async () => {
    await this.#learn(this.chaos.conditions());
    return Math.max(LOOK_MS.least, LOOK_MS.perPeer * this.conditions.get().length);
  });
  #asked = 0;

  constructor(private readonly chaos: Chaos, readonly isHeld: Cell<boolean>) {}

  async strike(fault: AimedFault): Promise<Strike> {
    checkFault(fault);
    const strike = this.chaos.strike(fault);
    this.striking.emit();
    return await strike.finally(() => this.striking.emit());
  }

  hold(): Promise<void> {
    return this.#learn(this.chaos.hold(`${HOLD_MINUTES}m`));
  }

  async step(): Promise<void> {
    const round = await this.chaos.step();
    this.round.set({ ...round, number: (this.round.get()?.number ?? 0) + 1 });
  }

  resume(): Promise<void> {
    return this.#learn(this.chaos.resume());
  }

  /** Ends every lasting fault, and the hold. */
  stop(): Promise<void> {
    return this.#learn(this.chaos.stop());
  }

  async #learn(asking: Promise<Condition[]>): Promise<void> {
    const turn = ++this.#asked;
    const conditions = await asking;
    // A slow report may be older than an order that has since been obeyed.
    if (turn !== this.#asked) return;
    this.conditions.set(conditions);
    this.isHeld.set(conditions.some(({ held }) => held));
    if (!this.isHeld.get()) this.round.set(null);
  }
}
