import { CoppiceError, messageOf, timedOut } from "../../base/errors.ts";
import type { Random } from "../../base/ports.ts";
import { seededRandom } from "../../base/random.ts";
import { abortable } from "../../base/scheduler.ts";
import { type Observation, WORKLOAD_ID } from "../../peer/chaos/observe.ts";
import { LONGEST_FAULT_MS } from "../../peer/chaos/orders.ts";
import { ENTRIES, type Entry, type Journal, type Sample } from "./journal.ts";
import { type Plan, type PlannedStrike, planOf, STEADY_PERIODS } from "./plan.ts";
import { preflight } from "./preflight.ts";
import { type Report, reportOf } from "./report.ts";
import { millisecondsOf, type Scenario } from "./scenario.ts";
import { type Stage, strikeOn } from "./stage.ts";
import { recordsOf, Workload } from "./workload.ts";

export interface RunOptions {
  /** Instead of the scenario's. False holds repair throughout, as a control. */
  readonly repair?: boolean;
  /** Ends the run early. Its faults are stopped, and it reports what it has. */
  readonly signal?: AbortSignal;
  /** `soFar` is given once the workload is in place. */
  onProgress?(message: string, soFar?: () => Report): void;
  /** Told of what could not be cleared away after the run, and why. */
  onWarning?(message: string): void;
}

interface Task {
  readonly atMs: number;
  start(): Promise<unknown>;
}

const SAMPLES_PER_PERIOD = 4;
/** A large overlay is sampled less often, so that it spends at most this share of its time on being looked at. */
const SAMPLING_SHARE = 1 / 3;
/** So is one of many peers, whose answers may all have to pass through one relay. */
const PEERS_ASKED_PER_PERIOD = 64;
const SETTLING_PERIODS = 60;
/** Should the runner be killed, its records expire this long after they were due to be withdrawn. */
const SPARE_TTL_MS = 120_000;
const WITHDRAWALS_AT_ONCE = 50;

/**
 * Registers the workload, strikes on time, measures, and takes the workload away again.
 *
 * @example
 * const report = await runScenario(readScenario(text, "mine"), stageAt(peer));
 */
export async function runScenario(
  scenario: Scenario,
  stage: Stage,
  options: RunOptions = {},
): Promise<Report> {
  const { observation, willing } = await abortable(preflight(scenario, stage), options.signal);
  return await new Run(scenario, stage, observation, options).perform(willing);
}

class Run {
  readonly #plan: Plan;
  readonly #workload: Workload;
  readonly #random: Random;
  readonly #failure = new AbortController();
  readonly #signal: AbortSignal;
  #journal!: Journal;
  #startedAtMs = Infinity;
  #quickestSampleMs = Infinity;

  constructor(
    private readonly scenario: Scenario,
    private readonly stage: Stage,
    { periodMs, observer }: Observation,
    private readonly options: RunOptions,
  ) {
    this.#plan = planOf(scenario, periodMs);
    this.#workload = new Workload(scenario, observer, stage.where);
    this.#random = seededRandom(scenario.seed + 2);
    this.#signal = AbortSignal.any([this.#failure.signal, options.signal ?? []].flat());
  }

  async perform(willing: readonly string[]): Promise<Report> {
    const { repair = this.scenario.repair, onProgress } = this.options;
    try {
      onProgress?.("registering the workload");
      await abortable(this.#register(recordsOf(this.scenario)), this.#signal);
      this.#journal = {
        scenario: this.scenario,
        where: this.stage.where,
        repair,
        length: this.#plan.lengthMs / this.#plan.periodMs,
        before: await this.#settle(),
        willing,
        samples: [],
        injections: [],
        writes: { asked: 0, acknowledged: 0 },
        lostRecords: null,
        interrupted: null,
      };
      await this.#play().catch((error) => {
        const cause = this.#failure.signal.reason ?? error;
        if (!(cause instanceof CoppiceError)) throw cause;
        this.#journal.interrupted = cause.code === "aborted" ? "it was stopped" : cause.message;
        this.#journal.interruptedAt = this.#now();
      });
      return reportOf(this.#journal);
    } finally {
      await this.#clearAway();
    }
  }

  /** New records make peers shift on the ring, which must not be taken for the work of a fault. */
  async #settle(): Promise<Observation> {
    const { clock } = this.stage;
    const views: (number | null)[] = [];
    let trouble = "its peers keep changing";
    while (views.length < SETTLING_PERIODS) {
      this.options.onProgress?.("waiting for the overlay to settle");
      const askedAtMs = clock.now();
      const observation = await abortable(this.stage.observe(), this.#signal);
      this.#quickestSampleMs = Math.min(this.#quickestSampleMs, clock.now() - askedAtMs);
      trouble = observation.troubles[0]?.text ?? trouble;
      views.push(observation.troubles.length === 0 ? observation.view : null);
      const latest = views.slice(-STEADY_PERIODS - 2).filter((view) => view === observation.view);
      if (latest.length === STEADY_PERIODS + 2) return observation;
      await this.#sleep(this.#plan.periodMs);
    }
    throw timedOut(
      `the overlay did not settle before the first fault: ${trouble}; see "coppice chaos status" and "coppice doctor"`,
    );
  }

  async #play(): Promise<void> {
    const journal = this.#journal;
    const running = new Set<Promise<unknown>>();
    if (!journal.repair) await this.stage.hold(LONGEST_FAULT_MS);
    this.#startedAtMs = this.stage.clock.now();
    for (const { atMs, start } of this.#agenda()) {
      await this.#sleep(this.#startedAtMs + atMs - this.stage.clock.now());
      const task: Promise<unknown> = start().catch((error) => this.#failure.abort(error)).then(() =>
        running.delete(task)
      );
      running.add(task);
    }
    await abortable(Promise.all(running), this.#signal);
    journal.lostRecords = await abortable(this.#countLost(), this.#signal);
  }

  *#agenda(): Generator<Task> {
    const { periodMs, lengthMs, strikes } = this.#plan;
    const { lookups } = this.scenario.workload;
    const stepMs = periodMs / SAMPLES_PER_PERIOD;
    const peers = this.#journal.before.members.length;
    const gapMs = Math.max(
      this.#quickestSampleMs / SAMPLING_SHARE,
      periodMs * peers / PEERS_ASKED_PER_PERIOD,
    );
    const stride = Math.ceil(gapMs / stepMs);
    const stepsPerHold = Math.ceil(LONGEST_FAULT_MS / 2 / stepMs);
    const due = [...strikes];

    for (let step = 0; step * stepMs < lengthMs; step++) {
      const atMs = step * stepMs;
      const tasks: Task[] = [];
      while (due[0]?.atMs < atMs + stepMs) {
        const strike = due.shift()!;
        tasks.push({ atMs: strike.atMs, start: () => this.#strike(strike) });
      }
      if (step % stride === 0) tasks.push({ atMs, start: () => this.#sampleUnlessBehind() });
      if (!this.#journal.repair && (step + 1) % stepsPerHold === 0) {
        tasks.push({ atMs, start: () => this.stage.hold(LONGEST_FAULT_MS) });
      }
      // At random moments, so that lookups keep in step with neither the faults nor the sweeps.
      const askedBy = (step: number) => Math.ceil(step * lookups / SAMPLES_PER_PERIOD);
      for (let i = askedBy(step); i < askedBy(step + 1); i++) {
        for (const entry of ENTRIES) {
          tasks.push({ atMs: atMs + Math.floor(this.#random() * stepMs), start: () => this.#lookUp(entry) });
        }
      }
      yield* tasks.sort((a, b) => a.atMs - b.atMs);
    }
    yield { atMs: lengthMs + stepMs, start: () => this.#sample() };
  }

  async #strike({ fault, forMs, step }: PlannedStrike): Promise<void> {
    const at = this.#now();
    const outcome = await strikeOn(this.stage, fault).then(
      ({ targets, struck }) => ({ targets, struck }),
      (error) => (unlessExpected(error), { targets: [], struck: 0, error: messageOf(error) }),
    );
    const lasts = forMs / this.#plan.periodMs;
    const { injections } = this.#journal;
    injections.push({
      fault: fault.fault,
      step,
      seed: fault.seed,
      at,
      answeredAt: this.#now(),
      lasts,
      ...outcome,
    });
    // Much damage is mended before the next sample is due.
    if (!this.#signal.aborted) await Promise.all([this.#sample(), this.#write()]);
  }

  /** While answers are slow, one sample a period: more could be what keeps a busy observer from catching up. */
  async #sampleUnlessBehind(): Promise<void> {
    const latest = this.#journal.samples.slice(-2);
    const isBehind = latest.length === 2 && latest.every(({ observation }) => !observation);
    if (!isBehind || this.#now() - latest[1].at >= 1) await this.#sample();
  }

  async #sample(): Promise<void> {
    const journal = this.#journal;
    const lookups = {
      home: { asked: 0, satisfied: 0, wrong: 0 },
      random: { asked: 0, satisfied: 0, wrong: 0 },
    };
    const sample: Sample = { at: this.#now(), observation: null, lookups };
    const acknowledged = new Set(this.#workload.names);
    journal.samples.push(sample);
    const observation = await this.stage.observe();
    if (this.#signal.aborted) return;
    sample.observation = {
      ...observation,
      absent: observation.absent.filter((name) => acknowledged.has(name)),
    };

    const period = Math.floor(Math.min(this.#now(), journal.length));
    const state = observation.troubles[0]?.text ?? "the overlay is whole";
    this.options.onProgress?.(
      `period ${period} of ${Math.ceil(journal.length)}: ${state}`,
      () => reportOf(journal),
    );
  }

  async #lookUp(entry: Entry): Promise<void> {
    const counts = this.#journal.samples.at(-1)!.lookups[entry];
    const name = this.#workload.nameToLookUp(this.#random);
    const timeoutMs = Math.max(1, millisecondsOf(this.scenario.workload.timeout, this.#plan.periodMs));
    const answer = await this.stage.find({ name, entry, view: false }, timeoutMs).catch(unlessExpected);
    const verdict = answer && this.#workload.judge(name, answer);
    counts.asked++;
    if (verdict?.satisfied) counts.satisfied++;
    if (verdict?.wrong) counts.wrong++;
  }

  async #write(): Promise<void> {
    const { writes } = this.#journal;
    const count = this.scenario.workload.writes;
    if (count === 0) return;
    writes.asked += count;
    await this.#register(count).then(() => writes.acknowledged += count, unlessExpected);
  }

  async #register(count: number): Promise<void> {
    const { lengthMs, periodMs } = this.#plan;
    const records = this.#workload.newRecords(count, lengthMs + SETTLING_PERIODS * periodMs + SPARE_TTL_MS);
    await this.stage.register(records);
    this.#workload.names.push(...records.map(({ name }) => name));
  }

  /** The acknowledged records that a query does not return as they were registered. */
  async #countLost(): Promise<number> {
    const lost = new Set(this.#workload.names);
    const query = { prefix: this.scenario.workload.prefix, where: [WORKLOAD_ID], view: false };
    let after: string | undefined;
    do {
      const { records, next } = await this.stage.find({ ...query, after });
      for (const record of records) if (this.#workload.isIntact(record)) lost.delete(record.name);
      after = next;
    } while (after !== undefined);
    return lost.size;
  }

  async #clearAway(): Promise<void> {
    const journal: Journal | undefined = this.#journal;
    this.#failure.abort();
    this.options.onProgress?.("withdrawing the workload");
    if (journal && (!journal.repair || journal.lostRecords === null)) {
      await this.stage.stop().catch((error) => this.#leftBehind("the faults", error));
    }
    const names = [...this.#workload.offered];
    while (names.length > 0) {
      const batch = names.splice(0, WITHDRAWALS_AT_ONCE).map((name) => this.stage.withdraw(name));
      const failures = (await Promise.allSettled(batch)).filter((outcome) => outcome.status === "rejected");
      if (failures.length > 0) this.#leftBehind("some records of the workload", failures[0].reason);
      // The owner goes on trying one that timed out. If all do, the rest are better left to expire.
      if (failures.length === batch.length) return;
    }
  }

  #leftBehind(what: string, error: unknown): void {
    unlessExpected(error);
    this.options.onWarning?.(`${what} are left to expire: ${messageOf(error)}`);
  }

  #now(): number {
    return Math.max(0, this.stage.clock.now() - this.#startedAtMs) / this.#plan.periodMs;
  }

  #sleep(delayMs: number): Promise<void> {
    const { promise, resolve } = Promise.withResolvers<void>();
    if (delayMs <= 0) resolve();
    const cancel = this.stage.clock.after(Math.max(0, delayMs), resolve);
    return abortable(promise, this.#signal).finally(cancel);
  }
}

/** For `.catch`: under chaos a call may fail, but not with a bug. */
function unlessExpected(error: unknown): null {
  if (error instanceof CoppiceError) return null;
  throw error;
}
