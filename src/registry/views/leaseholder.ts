import type { PeerId } from "../../../actors/address.ts";
import type { PeerContext } from "../../base/context.ts";
import { Deadline, isUnsupported, orNull } from "../../base/retry.ts";
import { patienceMs } from "../../base/timings.ts";
import type { Calls } from "../../transport/calls.ts";
import { CONFIRM } from "./protocol.ts";

/** In periods. A lapse bars a reader from leases for a time that doubles with each further one. */
const BAR = { first: 4, longest: 64, forgottenAfter: 300 };

/** A home's standing with one reader: the lease that it has granted, and the waits for that reader. Open to the chaos actor. */
export class Leaseholder {
  /** Resolves when the lease runs out. It is a timer and not a deadline, so no leap of the clock cuts it short. */
  lease: Promise<void> | null = null;
  /** The latest wait for a confirmation, while it lasts. */
  confirming: Promise<void> | null = null;
  barPeriods = 0;
  periodsSinceLapse = Infinity;

  constructor(private readonly context: PeerContext, private readonly calls: Calls, readonly id: PeerId) {}

  get isBarred(): boolean {
    return this.periodsSinceLapse < this.barPeriods;
  }

  get isInGoodStanding(): boolean {
    return this.barPeriods === 0;
  }

  extendLease(forMs: number): void {
    const lease: Promise<void> = this.lease = new Promise((resolve) =>
      this.context.clock.after(forMs, () => {
        if (this.lease === lease) this.lease = null;
        resolve();
      })
    );
  }

  /** Resolves once the reader has all that was sent so far, or the present lease is over. A later one vouches for it anyway. */
  confirm(): Promise<void> {
    const confirming: Promise<void> = this.#outwait(this.lease!).finally(() => {
      if (this.confirming === confirming) this.confirming = null;
    });
    return this.confirming = confirming;
  }

  /** Forgets old lapses, and any numbers that only corruption can have made. */
  notePeriod(): void {
    const isRemembered = this.periodsSinceLapse >= 0 && this.periodsSinceLapse++ < BAR.forgottenAfter;
    if (!(isRemembered && this.barPeriods >= BAR.first && this.barPeriods <= BAR.longest)) {
      this.barPeriods = 0;
    }
  }

  async #outwait(lease: Promise<void>): Promise<void> {
    let isOver = false;
    const ended = lease.then(() => (isOver = true, null));
    const backoff = new Deadline(this.context, { timeoutMs: Infinity });
    while (!isOver) {
      if (await Promise.race([this.#ask(), ended])) return;
      await Promise.race([backoff.pause(), ended]);
    }
    this.#noteLapse();
  }

  async #ask(): Promise<true | null> {
    try {
      return await this.calls.call(this.id, CONFIRM, null, patienceMs(this.context));
    } catch (error) {
      // It has started again as a version without views, and so has none.
      return isUnsupported(error) ? true : orNull(error);
    }
  }

  #noteLapse(): void {
    if (this.isBarred) return;
    this.barPeriods = Math.min(2 * this.barPeriods || BAR.first, BAR.longest);
    this.periodsSinceLapse = 0;
    this.context.counters.add("read_leases_lapsed");
    this.context.log("warn", "a reader held up a write until its lease ran out", { peer: this.id });
  }
}
