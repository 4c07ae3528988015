import { identityOf, type RecordRef } from "../../../actors/record.ts";
import type { Clock } from "../../base/ports/clock.ts";

/** When the `ttl` of each of an owner's records runs out. */
export class Expiries {
  readonly #clock: Pick<Clock, "now">;
  readonly #byIdentity = new Map<string, { readonly ref: RecordRef; readonly at: number }>();
  /** None is due before this. */
  #nextAt = Infinity;

  constructor(clock: Pick<Clock, "now">) {
    this.#clock = clock;
  }

  /** Null for a record that does not expire, or is gone. */
  set(ref: RecordRef, ttlMs: number | null): void {
    if (ttlMs === null) return void (this.#byIdentity.size > 0 && this.#byIdentity.delete(identityOf(ref)));
    const at = this.#clock.now() + ttlMs;
    this.#byIdentity.set(identityOf(ref), { ref, at });
    this.#nextAt = Math.min(this.#nextAt, at);
  }

  isDue(ref: RecordRef): boolean {
    return this.#byIdentity.get(identityOf(ref))?.at! <= this.#clock.now();
  }

  /** They stay listed until they are `set` again. */
  due(): RecordRef[] {
    const now = this.#clock.now();
    if (now < this.#nextAt) return [];
    const all = [...this.#byIdentity.values()];
    this.#nextAt = all.reduce((first, { at }) => Math.min(first, at), Infinity);
    return all.filter(({ at }) => at <= now).map(({ ref }) => ref);
  }
}
