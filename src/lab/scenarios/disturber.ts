import { CoppiceError } from "../../base/errors.ts";
import type { Random } from "../../base/ports.ts";
import { pick, seededRandom } from "../../base/random.ts";
import type { Strike } from "../../peer/chaos/chaos.ts";
import { shareOf } from "../../peer/chaos/fault.ts";
import { matching, someOf } from "../../peer/chaos/targets.ts";
import type { Peer } from "../../peer/peer.ts";
import type { Simulation } from "../sim/simulation.ts";
import { churnOf, type SimulatedFault } from "./simulated-faults.ts";

type Outcome = Pick<Strike, "targets" | "struck">;

/** Brings about the faults that only the simulator has. */
export class Disturber {
  /** How many faults are holding each thing down. */
  readonly #holds = new Map<unknown, number>();
  #joiners = 0;

  constructor(
    private readonly sim: Simulation,
    private readonly observer: Peer,
    private readonly addPeer: (name: string) => Promise<void>,
  ) {}

  disturb(fault: SimulatedFault): Outcome {
    if (fault.fault === "churn") return this.#churn(fault);
    if (fault.fault === "suspend") return this.#suspend(fault);
    const { sim } = this;
    this.#holdDown("signaling", fault.for, () => sim.stopSignaling(), () => sim.startSignaling());
    return { targets: [], struck: 1 };
  }

  #suspend(fault: SimulatedFault): Outcome {
    const { id, core } = this.observer;
    const share = shareOf({ ...fault, fault: "pause" });
    const targets = someOf(matching(core.overlay, fault), id, { ...fault, share }).map(({ id }) => id);
    for (const { machine } of this.sim.sites.filter(({ id }) => targets.includes(id))) {
      this.#holdDown(machine, fault.for, () => machine.suspend(), () => machine.resume());
    }
    return { targets, struck: targets.length };
  }

  /** It has no targets, since nobody is expected back. */
  #churn(fault: SimulatedFault): Outcome {
    const { time, periodMs } = this.sim;
    const { joins, leaves, graceful } = churnOf(fault);
    const random = seededRandom(fault.seed);
    const [arrivals, departures] = [joins, leaves].map((rate) =>
      poissonTimes(random, periodMs / rate, fault.for)
    );
    for (const atMs of arrivals) time.after(atMs, () => this.#join());
    for (const atMs of departures) time.after(atMs, () => this.#leave(random, graceful));
    return { targets: [], struck: arrivals.length + departures.length };
  }

  #join(): void {
    this.addPeer(`joiner-${++this.#joiners}`).catch((error) => {
      // As a real one would, it gives up if signaling stays down.
      if (!(error instanceof CoppiceError)) throw error;
    });
  }

  #leave(random: Random, graceful: number): void {
    const others = this.sim.sites.filter(({ peer }) => peer && peer !== this.observer);
    if (others.length === 0) return;
    const site = pick(random, others);
    if (random() < graceful) this.sim.close(site);
    else this.sim.crash(site);
  }

  /** Of faults that overlap, the last to end lets it up. */
  #holdDown(thing: unknown, forMs: number, down: () => void, up: () => void): void {
    const add = (change: number) => this.#holds.set(thing, (this.#holds.get(thing) ?? 0) + change).get(thing);
    if (add(1) === 1) down();
    this.sim.time.after(forMs, () => add(-1) === 0 && up());
  }
}

function poissonTimes(random: Random, meanGapMs: number, withinMs: number): number[] {
  const gap = () => -Math.log(1 - random()) * meanGapMs;
  const times = [];
  for (let atMs = gap(); atMs < withinMs; atMs += gap()) times.push(Math.floor(atMs));
  return times;
}
