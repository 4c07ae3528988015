import { identityOf, type RecordRef } from "../../actors/record.ts";
import { CoppiceError, type ErrorCode } from "../base/errors.ts";
import type { Listeners } from "./offers.ts";

interface Entry {
  readonly ref: RecordRef;
  readonly handler: Listeners;
  /** Its record may not be in the table yet. */
  isRegistering: boolean;
}

/** After these a registration has changed nothing. */
const REFUSALS: readonly ErrorCode[] = ["bad_input", "limit_exceeded", "storage_failed", "unsupported"];
/** How many handlers that are still needed one sweep looks at. */
const KEPT_PER_SWEEP = 100;

/** The `onConnect` and `fetch` of each of a peer's records, for as long as the peer has the record. */
export class Handlers {
  /** By the record's identity. */
  readonly #entries = new Map<string, Entry>();
  #unswept = this.#entries.entries();

  constructor(private readonly isOwned: (ref: RecordRef) => boolean) {}

  of(ref: RecordRef): Listeners | undefined {
    return this.isOwned(ref) ? this.#entries.get(identityOf(ref))?.handler : undefined;
  }

  /** Sets them before `register` runs, since others may find a record before it resolves. The lists are in step. */
  set(
    refs: readonly RecordRef[],
    handlers: readonly (Listeners | undefined)[],
    register: () => Promise<void>,
  ): Promise<void> {
    if (this.#entries.size === 0 && !handlers.some(Boolean)) return register();
    const changes = refs.map((ref, i) => ({
      identity: identityOf(ref),
      before: this.#entries.get(identityOf(ref)),
      after: handlers[i] && { ref, handler: handlers[i], isRegistering: true },
    }));
    for (const { identity, after } of changes) this.#put(identity, after);
    return register().catch((error) => {
      if (!(error instanceof CoppiceError && REFUSALS.includes(error.code))) throw error;
      for (const { identity, before, after } of changes) {
        if (this.#entries.get(identity) === after) this.#put(identity, before);
      }
      throw error;
    }).finally(() => {
      for (const { after } of changes) if (after) after.isRegistering = false;
    });
  }

  /** Frees those whose records have gone, in whichever way. Each call goes on where the last one stopped. */
  sweep(): void {
    for (let kept = 0; kept < KEPT_PER_SWEEP;) {
      const { value, done } = this.#unswept.next();
      if (done) return void (this.#unswept = this.#entries.entries());
      const [identity, { ref, isRegistering }] = value;
      if (isRegistering || this.isOwned(ref)) kept++;
      else this.#entries.delete(identity);
    }
  }

  clear(): void {
    this.#entries.clear();
    // An iterator that has not moved on still holds the old entries.
    this.#unswept = this.#entries.entries();
  }

  #put(identity: string, entry: Entry | undefined): void {
    if (entry) this.#entries.set(identity, entry);
    else this.#entries.delete(identity);
  }
}
