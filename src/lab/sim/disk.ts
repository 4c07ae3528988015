import { identityOf, type RecordRef } from "../../../actors/record.ts";
import { CoppiceError } from "../../base/errors.ts";
import type { Clock, OwnedRecord, Store } from "../../base/ports.ts";

const COMMIT_MS = 2;

/** A data folder that outlives the simulated processes which open it. */
export class SimulatedDisk {
  readonly records = new Map<string, OwnedRecord>();
  /** While it is, every write fails. */
  isFull = false;
  readonly #values = new Map<string, string>();

  open(clock: Clock): Store {
    return {
      loadRecords: () => [...this.records.values()],
      // A commit takes time, so a crash can come between a call and its effect.
      saveRecords: (puts, drops) =>
        new Promise((resolve, reject) =>
          clock.after(COMMIT_MS, () => this.isFull ? reject(full()) : resolve(this.#commit(puts, drops)))
        ),
      read: (name) => JSON.parse(this.#values.get(name) ?? "null") ?? undefined,
      write: (name, value) => {
        if (this.isFull) throw full();
        this.#values.set(name, JSON.stringify(value));
      },
      close: () => {},
    };
  }

  copy(): SimulatedDisk {
    const copy = new SimulatedDisk();
    for (const [identity, owned] of this.records) copy.records.set(identity, owned);
    for (const [name, json] of this.#values) copy.#values.set(name, json);
    return copy;
  }

  #commit(puts: readonly OwnedRecord[], drops: readonly RecordRef[]): void {
    for (const ref of drops) this.records.delete(identityOf(ref));
    for (const owned of puts) this.records.set(identityOf(owned.record), owned);
  }
}

function full(): CoppiceError {
  return new CoppiceError("storage_failed", "could not write to the simulated disk: it is full");
}
