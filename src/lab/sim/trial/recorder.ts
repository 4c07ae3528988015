import { CoppiceError, type ErrorCode } from "../../../base/errors.ts";
import type { AnySite, Simulation } from "../simulation.ts";
import type { Life, Value } from "./history.ts";

/** Under faults a call may time out, lose its gateway or find its peer closed. Any other failure is a bug. */
const EXCUSED: readonly ErrorCode[] = ["timeout", "closed", "storage_failed"];
const EXCUSED_TO_GUESTS: readonly ErrorCode[] = [...EXCUSED, "no_host", "unreachable"];

/** Makes a trial's calls, and notes in the history how each write went. */
export class Recorder {
  /** The peer through which a write is under way. */
  readonly #writing = new Map<Life, AnySite["peer"]>();
  #lastValue = 0;

  constructor(private readonly simulation: Simulation, readonly complain: (complaint: string) => void) {}

  newValue(): number {
    return ++this.#lastValue;
  }

  /** Does nothing while the last write to that life is under way. */
  write(site: AnySite, life: Life, value: Value, lingerMs: number, call: () => Promise<unknown>): void {
    const { time } = this.simulation;
    const { peer, machine } = site;
    if (this.#writing.get(life) === peer) return;
    this.#writing.set(life, peer);
    const write = { value, lingerMs, startedAt: time.now, ackedAt: Infinity };
    life.writes.push(write);
    const done = call().then(() => machine.isAlive && (write.ackedAt = time.now), (error) => {
      // What is refused leaves no trace.
      if (error.code === "storage_failed") life.writes.splice(life.writes.indexOf(write), 1);
      throw error;
    });
    this.attempt(site, done).finally(() => this.#writing.get(life) === peer && this.#writing.delete(life));
  }

  attempt(site: AnySite, work: Promise<unknown>): Promise<unknown> {
    const excused = this.simulation.guestSites.some((guest) => guest === site) ? EXCUSED_TO_GUESTS : EXCUSED;
    return work.catch((error) => {
      if (error instanceof CoppiceError && excused.includes(error.code)) return;
      this.complain(`a call failed: ${error.stack}`);
    });
  }
}
