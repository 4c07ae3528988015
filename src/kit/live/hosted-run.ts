import type { PeerId } from "../../../actors/address.ts";
import type { PeerContext } from "../../base/context.ts";
import { CoppiceError, messageOf, notFound } from "../../base/errors.ts";
import type { Random, Watchdog } from "../../base/ports.ts";
import type { Corruptible } from "../../peer/chaos/victim.ts";
import type { Calls, Procedure } from "../../transport/calls.ts";
import type { Protocol } from "../model/define.ts";
import type { Model } from "../model/model.ts";
import { requireAllowed } from "../model/schemas.ts";
import type { Envelope, Process } from "../model/types.ts";
import { Journal } from "./journal.ts";
import { Outboxes } from "./outboxes.ts";
import { labelOf, modelOf } from "./plan.ts";
import type { Driver, Site } from "./site.ts";
import { Turns } from "./turns.ts";
import type { News, Plan, RunId, Start } from "./wire.ts";

const PATIENCE_PERIODS = 5;
const LEAST_PATIENCE_MS = 2000;
/** A run that nobody watches ends, so that one whose starter has gone does not last for ever. */
const UNWATCHED_MS = 60_000;

/** One peer's share of a run. */
export class HostedRun implements Site {
  readonly plan: Plan;
  readonly model: Model;
  readonly processes: Map<number, Process>;
  readonly journal: Journal;
  readonly patienceMs: number;
  readonly driver: Driver;

  readonly #stopped = new AbortController();
  #failure: string | null = null;
  #watchedAt: number;

  /** Throws if this peer's definition does not fit the plan. */
  constructor(
    readonly context: PeerContext,
    private readonly calls: Calls,
    private readonly watchdog: Watchdog,
    protocol: Protocol,
    { plan, start }: Start,
  ) {
    const { id, clock, periodMs } = context;
    this.plan = plan;
    this.model = watchdog(() => modelOf(protocol, plan, start));
    this.processes = new Map(
      start.processes.filter((it) => plan.hosts[it.id] === id).map((it) => [it.id, it]),
    );
    this.journal = new Journal(clock);
    this.patienceMs = Math.max(LEAST_PATIENCE_MS, PATIENCE_PERIODS * periodMs);
    this.driver = this.model.channels ? new Outboxes(this, start.inFlight) : new Turns(this);
    this.#watchedAt = clock.now();
    this.journal.add({ type: "state", ...this.#holdings() });
    clock.spawn(this.#runRounds());
  }

  get isRunning(): boolean {
    return !this.#stopped.signal.aborted;
  }

  call<Request extends RunId, Reply>(
    peer: PeerId,
    procedure: Procedure<Request, Reply>,
    request: Omit<Request, keyof RunId>,
  ): Promise<Reply> {
    const { name, run } = this.plan;
    return this.calls.call(peer, procedure, { ...request, name, run } as Request, this.patienceMs);
  }

  guard<T>(work: () => T): T {
    if (!this.isRunning) throw notFound("the run has ended");
    try {
      return this.watchdog(work);
    } catch (error) {
      this.#failure = messageOf(error);
      this.context.log("warn", "a protocol's run has stopped", {
        protocol: this.plan.name,
        reason: this.#failure,
      });
      this.stop();
      throw notFound("the run has ended");
    }
  }

  /** Throws unless these are for this peer's processes, and its definition allows them. */
  admit(processes: readonly Process[], inFlight: readonly Envelope[]): void {
    const ids = [...processes.map(({ id }) => id), ...inFlight.map(({ to }) => to)];
    if (!ids.every((id) => this.processes.has(id))) throw notFound("that process is on another peer");
    this.guard(() => requireAllowed(this.model, { processes, inFlight }));
  }

  news(from: number | null): News {
    this.#watchedAt = this.context.clock.now();
    const { entries, ...rest } = this.journal.since(from);
    const state = { type: "state", time: this.driver.settledUntil(), ...this.#holdings() } as const;
    return { ...rest, entries: [...entries, state], isRunning: this.isRunning, failure: this.#failure };
  }

  corruptibles(): Corruptible[] {
    const { driver, plan: { name } } = this;
    const processes = [...this.processes.keys()].map((id): Corruptible => ({
      label: labelOf(name, id),
      corrupt: (random) => this.context.clock.spawn(this.#corrupt(id, random)),
    }));
    if (!(driver instanceof Turns)) return processes;
    const seize = (): void => this.context.clock.spawn(driver.lock.acquire("nobody"));
    return [...processes, { label: `${name}/lock`, corrupt: seize }];
  }

  stop(): void {
    this.#stopped.abort();
    this.driver.close();
  }

  async #corrupt(id: number, random: Random): Promise<void> {
    const process = this.guard(() => this.model.processesAt(id).draw(random));
    await this.driver.corrupt(
      process,
      random,
      () => this.journal.add({ type: "fault", ...this.#holdings() }),
    );
  }

  #holdings(): { processes: Process[]; inFlight: Envelope[] } {
    return { processes: [...this.processes.values()], inFlight: this.driver.inFlight() };
  }

  async #runRounds(): Promise<void> {
    const { clock, log } = this.context;
    while (clock.now() - this.#watchedAt < UNWATCHED_MS) {
      await clock.sleep(this.plan.paceMs, this.#stopped.signal);
      try {
        await this.driver.runRound();
      } catch (error) {
        // A neighbour that has not started yet, or is out of reach for now, is asked again in the next round.
        if (!(error instanceof CoppiceError)) throw error;
        log("debug", "a protocol's round failed", { protocol: this.plan.name, reason: error.message });
      }
    }
    this.stop();
  }
}
