import type { PeerId } from "../../../actors/address.ts";
import type { PeerContext } from "../../base/context.ts";
import { CoppiceError, messageOf, notFound } from "../../base/errors.ts";
import type { Random, Watchdog } from "../../base/ports.ts";
import type { Corruptible } from "../../peer/chaos/victim.ts";
import type { Calls, Procedure } from "../../transport/calls.ts";
import type { Protocol } from "../model/define.ts";
import type { Model } from "../model/model.ts";
import type { Process } from "../model/types.ts";
import { Journal } from "./journal.ts";
import { Outboxes } from "./outboxes.ts";
import { labelOf, modelOf } from "./plan.ts";
import type { Driver, Site } from "./site.ts";
import { Turns } from "./turns.ts";
import type { Entry, News, Plan, RunId, Start } from "./wire.ts";

const PATIENCE_PERIODS = 5;
/** A peer may have to wait for every other one's turn. */
const PATIENCE_PER_PEER_MS = 500;
/** A run that nobody watches ends, so that one whose starter has gone does not last for ever. */
const UNWATCHED_MS = 60_000;

const MOST_SKEW_MS = 10_000;

/** One peer's share of a run. */
export class HostedRun implements Site {
  readonly plan: Plan;
  readonly model: Model;
  readonly processes: Map<number, Process>;
  readonly journal: Journal;
  readonly driver: Driver;

  readonly #patienceMs: number;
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
    this.#patienceMs = PATIENCE_PERIODS * periodMs + PATIENCE_PER_PEER_MS * new Set(plan.hosts).size;
    this.driver = this.model.channels ? new Outboxes(this, start.inFlight) : new Turns(this);
    this.#watchedAt = clock.now();
    this.journal.add(this.#state());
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
    return this.calls.call(peer, procedure, { ...request, name, run } as Request, this.#patienceMs);
  }

  guard<T>(work: () => T): T {
    const done = this.#attempt(work);
    if (done) return done.result;
    throw notFound("the run has ended");
  }

  corrupted(process: Process): void {
    this.processes.set(process.id, process);
    this.journal.add({ type: "fault", process, channels: this.driver.channels(process.id) });
  }

  news(from: number | null): News {
    this.#watchedAt = this.context.clock.now();
    const { entries, ...rest } = this.journal.since(from);
    const state = { ...this.#state(), time: this.journal.now() };
    return { ...rest, entries: [...entries, state], isRunning: this.isRunning, failure: this.#failure };
  }

  corruptibles(): Corruptible[] {
    const { driver, journal, model, plan: { name } } = this;
    const processes = [...this.processes.keys()].map((id): Corruptible => ({
      label: labelOf(name, id),
      // A definition that fails here stops its run, and not the chaos actor.
      corrupt: (random) => this.#attempt(() => driver.corrupt(model.processesAt(id).draw(random), random)),
    }));
    const skewClock = (random: Random): void => {
      journal.hear(journal.now() + random() * MOST_SKEW_MS);
      if (driver instanceof Turns && driver.request) driver.request.time = random() * journal.now();
    };
    return [...processes, { label: `${name}/clock`, corrupt: skewClock }];
  }

  stop(): void {
    this.#stopped.abort();
  }

  #state(): Omit<Entry & { type: "state" }, "time"> {
    const { knownUntil } = this.driver;
    return {
      type: "state",
      knownUntil,
      processes: [...this.processes.values()],
      channels: this.driver.channels(),
    };
  }

  /** Undefined if the run has ended, before or by this. */
  #attempt<T>(work: () => T): { result: T } | undefined {
    if (!this.isRunning) return;
    try {
      return { result: this.watchdog(work) };
    } catch (error) {
      this.#failure = messageOf(error);
      this.context.log("warn", "a protocol's run has stopped", {
        protocol: this.plan.name,
        reason: this.#failure,
      });
      this.stop();
    }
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
