import { unreachable } from "../../base/errors.ts";
import type { Cancel, Clock } from "../../base/ports.ts";

/** Taken in the order of asking. A hold is a lease, so neither a lost release nor a corrupt holder keeps it for long. */
export class Lock {
  readonly #waiting = new Map<string, PromiseWithResolvers<void>>();
  #holder: { readonly ticket: string; readonly cancelExpiry: Cancel } | null = null;

  constructor(private readonly clock: Pick<Clock, "after">, private readonly leaseMs: number) {}

  isHeldBy(ticket: string): boolean {
    return this.#holder?.ticket === ticket;
  }

  acquire(ticket: string): Promise<void> {
    const turn = Promise.withResolvers<void>();
    this.#waiting.set(ticket, turn);
    if (!this.#holder) this.#passOn();
    return turn.promise;
  }

  /** Also for one that is still waiting. */
  release(ticket: string): void {
    this.#waiting.get(ticket)?.reject(unreachable("the turn was given up"));
    this.#waiting.delete(ticket);
    if (this.isHeldBy(ticket)) this.#passOn();
  }

  close(): void {
    for (const ticket of [...this.#waiting.keys(), this.#holder?.ticket ?? ""]) this.release(ticket);
  }

  #passOn(): void {
    this.#holder?.cancelExpiry();
    this.#holder = null;
    const [next] = this.#waiting;
    if (!next) return;
    const [ticket, turn] = next;
    this.#waiting.delete(ticket);
    this.#holder = { ticket, cancelExpiry: this.clock.after(this.leaseMs, () => this.#passOn()) };
    turn.resolve();
  }
}
