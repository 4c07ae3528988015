import type { Scheduler } from "../base/scheduler.ts";
import type { RecordSigner } from "./record-signer.ts";

/** In the record signer's units of effort: some 20 ms. Counted, not timed, so that simulations replay. */
const EFFORT_PER_TURN = 2_000;

/** Checks many proofs in slices, so that probes are answered in between. */
export class SlicedFilter {
  readonly #clock: Scheduler;
  readonly #signer: RecordSigner;
  readonly #endTurnSoon: () => void;
  /** In this turn of the event loop, by those that did not have to wait. */
  #spent = 0;

  constructor(clock: Scheduler, signer: RecordSigner) {
    this.#clock = clock;
    this.#signer = signer;
    this.#endTurnSoon = clock.coalesce(() => this.#spent = 0);
  }

  /** Like `Array.filter`. It gives a promise only if the work does not fit in this turn. */
  filter<T>(items: readonly T[], passes: (item: T) => boolean): T[] | Promise<T[]> {
    const passed: T[] = [];
    let next = 0;
    const slice = (effort: number): number => {
      const start = this.#signer.effort;
      for (; next < items.length && this.#signer.effort - start < effort; next++) {
        if (passes(items[next])) passed.push(items[next]);
      }
      return this.#signer.effort - start;
    };
    const rest = async (): Promise<T[]> => {
      while (next < items.length) {
        await this.#clock.nextTurn();
        slice(EFFORT_PER_TURN);
      }
      return passed;
    };
    if (items.length === 0) return passed;
    this.#spent += slice(EFFORT_PER_TURN - this.#spent);
    this.#endTurnSoon();
    return next === items.length ? passed : rest();
  }
}
