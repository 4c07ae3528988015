import { identityOf, type RecordRef } from "../../../actors/record.ts";
import type { Clock } from "../../base/ports.ts";

/** When the `ttl` of each of an owner's records runs out. */
export class Expiries {
  readonly #byIdentity = new Map<string, { readonly ref: RecordRef; readonly at: number }>();
  /** None is due before this. */
  #nextAt = Infinity;

  constructor(private readonly clock: Pick<Clock, "now">) {}

  /** Null for a record that does not expire, or is gone. */
  set(ref: RecordRef, ttlMs: number | null): void {
    if (ttlMs === null) return void (this.#byIdentity.size > 0 && this.#byIdentity.delete(identityOf(ref)));
    const at = this.clock.now() + ttlMs;
    this.#byIdentity.set(identityOf(ref), { ref, at });
    this.#nextAt = Math.min(this.#nextAt, at);
  }

  /** Infinity for a record that does not expire. */
  leftMs(ref: RecordRef): number {
    if (this.#byIdentity.size === 0) return Infinity;
    return (this.#byIdentity.get(identityOf(ref))?.at ?? Infinity) - this.clock.now();
  }

  /** They stay listed until they are `set` again. */
  due(): RecordRef[] {
    const now = this.clock.now();
    if (now < this.#nextAt) return [];
    const all = [...this.#byIdentity.values()];
    this.#nextAt = all.reduce((first, { at }) => Math.min(first, at), Infinity);
    return all.filter(({ at }) => at <= now).map(({ ref }) => ref);
  }
}
