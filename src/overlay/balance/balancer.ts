import { NodeBalancer } from "./by-nodes.ts";
import { RequestBalancer } from "./by-requests.ts";
import type { Station } from "./station.ts";

/** Decides where this peer sits on the ring: by requests while it is busy, and otherwise by its share of the nodes. */
export class Balancer {
  readonly #nodes: NodeBalancer;
  readonly #requests: RequestBalancer;
  #isNewcomer = true;
  #mayShed = false;
  #isStepping = false;

  constructor(readonly station: Station) {
    this.#nodes = new NodeBalancer(station);
    this.#requests = new RequestBalancer(station);
  }

  noteRingChange(): void {
    this.#nodes.noteRingChange();
    this.#requests.noteRingChange();
  }

  notePeriod(): void {
    this.#nodes.notePeriod();
    this.#mayShed = true;
  }

  measure(): void {
    this.#requests.measure();
  }

  /** Measures, and takes a step unless the last is still under way. */
  async pulse(): Promise<void> {
    this.measure();
    const step = this.#isStepping ? null : this.step();
    if (!step) return;
    this.#isStepping = true;
    await step.finally(() => this.#isStepping = false);
  }

  /** Starts whatever is due, if anything is. One step must end before the next. */
  step(): Promise<unknown> | null {
    const { id, ring, hosting } = this.station;
    if (this.#isNewcomer && ring.positionOf(id) !== null && hosting.isSettled()) {
      this.#isNewcomer = false;
      return this.#requests.choosePosition().finally(() => this.#nodes.start()).then((isOnRing) =>
        isOnRing ? null : this.step()
      );
    }
    if (this.#mayShed && this.#requests.isBusy) {
      this.#mayShed = false;
      return this.#requests.shed();
    }
    return this.#nodes.isDue ? this.#nodes.round() : null;
  }
}
