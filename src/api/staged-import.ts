import type { HeldRecord } from "../../actors/record.ts";
import { badInput, CoppiceError, messageOf } from "../base/errors.ts";
import { count } from "../base/wording.ts";
import type { Peer } from "../peer/peer.ts";
import { checkRegistration, recordOf, type Registration } from "../registry/model/registration.ts";
import type { Access } from "./access.ts";

/** Each step is one transaction. A larger one would keep the peer from answering its neighbours for too long. */
const RECORDS_PER_STEP = 20_000;
const STEP_TIMEOUT_MS = 600_000;

/** A file's records, held back until all have come, so that a client that is cut off leaves nothing behind. */
export class StagedImport {
  readonly #records: Registration[] = [];
  readonly #asHeld: HeldRecord[] = [];
  #committing: Promise<void> | null = null;
  #registered = 0;

  get staged(): number {
    return this.#records.length;
  }

  get registered(): number {
    return this.#registered;
  }

  uncommittedNames(): string[] {
    return this.#committing ? [] : this.#records.map(({ name }) => name);
  }

  add(peer: Peer, registrations: readonly Registration[]): void {
    if (this.#committing) throw badInput("the import is committed; start another");
    const checked = registrations.map(checkRegistration);
    for (const given of checked) given.checks?.forEach((check) => peer.core.health.admit(given, check));
    registrations.forEach((registration, at) => {
      this.#records.push(registration);
      this.#asHeld.push(recordOf(checked[at], peer.id, undefined));
    });
  }

  /** Runs once, and to its end whether or not anyone waits. So a failure is logged too. */
  commit(access: Access): Promise<void> {
    const { log } = access.toWrite([]).core.context;
    return this.#committing ??= this.#registerAll(access).catch((error) => {
      log("warn", "import failed", {
        staged: this.staged,
        registered: this.#registered,
        error: messageOf(error),
      });
      throw error;
    });
  }

  async #registerAll(access: Access): Promise<void> {
    const peer = access.toWrite([]);
    // Each step checks this too, but by then the earlier ones are in.
    peer.core.owner.table.checkRoom(peer.id, this.#asHeld.splice(0));
    while (this.#registered < this.staged) {
      const step = this.#records.slice(this.#registered, this.#registered + RECORDS_PER_STEP);
      await access.register(step, { timeoutMs: STEP_TIMEOUT_MS }).catch((error) => {
        if (!(error instanceof CoppiceError) || this.#registered === 0) throw error;
        const progress = `${count(this.#registered, "record")} went in first`;
        throw new CoppiceError(error.code, `${error.message}; ${progress}`, { cause: error });
      });
      this.#registered += step.length;
    }
  }
}
