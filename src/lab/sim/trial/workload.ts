import { below, pick } from "../../../base/random.ts";
import type { CountQuery, Query, ServiceRecord } from "../../../registry/model/query.ts";
import { ownerOf } from "../../internals.ts";
import type { AnySite, Simulation } from "../simulation.ts";
import { LOOKS_PER_PERIOD } from "./guest-reach.ts";
import { CONTENT, type History, LASTING_PERIODS, MOST_DRIFT, type Value } from "./history.ts";
import type { Recorder } from "./recorder.ts";

const SYMBOLS = ["a", "b", "c", "/", "é", "🌱", "🌲"];
const LINGERS_IN_PERIODS = [0, 2, 10, LASTING_PERIODS, LASTING_PERIODS];
const STALENESS_IN_PERIODS = [1, 5, 30];
/** So many names get half of the requests, so that they have views when the faults come. */
const HOT_NAMES = 2;

export interface Watcher {
  readonly peer: NonNullable<AnySite["peer"]>;
  readonly prefix: string;
  /** What its events add up to. */
  readonly view: Map<string, ServiceRecord>;
}

/** Clients that register, withdraw, query and watch through whichever peers and guests are running. */
export class Clients {
  readonly watchers: Watcher[] = [];
  /** While this is set, a member that keeps running must have a complete answer within so many periods. */
  patiencePeriods: number | null = null;
  /** The bound runs from a freeze, also for a read that began before it. */
  frozenAt = -Infinity;
  /** Where peers are drained, it must take in critical records. */
  counting: CountQuery = { by: "value" };

  readonly #simulation: Simulation;
  readonly #names: readonly string[];

  constructor(
    simulation: Simulation,
    private readonly history: History,
    private readonly recorder: Recorder,
  ) {
    const { random } = this.#simulation = simulation;
    const symbols = SYMBOLS.slice(0, 2 + below(random, SYMBOLS.length - 1));
    const name = (): string =>
      Array.from({ length: 1 + below(random, 6) }, () => pick(random, symbols)).join("");
    this.#names = [...new Set(Array.from({ length: pick(random, [4, 20, 60, 150]) }, name))];
  }

  /** Enough records for the peers to share. */
  fill(): void {
    for (const name of this.#names) this.#write(this.someSite()!, name, this.recorder.newValue());
  }

  step(): void {
    const site = this.someSite();
    if (!site) return;
    const { random } = this.#simulation;
    const name = pick(random, random() < 0.5 ? this.#names.slice(0, HOT_NAMES) : this.#names);
    const prefix = [...name].slice(0, below(random, 3)).join("");
    const roll = random();
    if (roll < 0.2) this.#write(site, name, this.recorder.newValue());
    else if (roll < 0.35) this.#write(site, this.#someNameOf(site) ?? name, null);
    else if (roll < 0.7) this.#lookUp(site, name);
    else if (roll < 0.88) this.readUnder(site, prefix);
    else if (roll < 0.91) this.#count(site, prefix);
    else if (roll < 0.94) {
      this.#read(site, { contains: name }, (other) => other.includes(name) && this.#names.includes(other));
    } else if (roll < 0.98) {
      const order = pick(random, [{ orderBy: "value" }, { orderBy: "-value" }, { near: true }]);
      this.#read(site, { prefix, ...order }, (other) => other.startsWith(prefix));
    } else this.#watch(site, prefix);
  }

  readUnder(site: AnySite, prefix: string): void {
    this.#read(site, { prefix }, (other) => other.startsWith(prefix));
  }

  #lookUp(site: AnySite, name: string): void {
    this.#read(site, { name }, (other) => other === name);
  }

  /** The moment after an acknowledgement is when a view is likeliest to be behind. */
  #lookUpEverywhere(name: string): void {
    if (this.#names.indexOf(name) < HOT_NAMES) {
      for (const site of this.#runningSites()) this.#lookUp(site, name);
    }
  }

  #write(site: AnySite, name: string, value: Value): void {
    const { random, periodMs, time } = this.#simulation;
    const peer = site.peer!;
    const linger = pick(random, LINGERS_IN_PERIODS) * periodMs;
    const write = async (): Promise<void> => {
      if (value === null) await ownerOf(peer).withdraw(site.id, [{ key: name, owner: site.id, id: name }]);
      else await peer.register({ name, attrs: { value }, linger });
      time.after(1, () => this.#lookUpEverywhere(name));
    };
    this.recorder.write(site, this.history.lifeOf(site.id, name), value, linger, write);
  }

  #read(site: AnySite, query: Query, covers: (name: string) => boolean): void {
    const { time, periodMs, sites, random } = this.#simulation;
    const { complain } = this.recorder;
    const stale = random() < 0.15 ? pick(random, STALENESS_IN_PERIODS) * periodMs : undefined;
    query = { ...query, stale };
    const from = time.now;
    const asked = `${site.id} asked ${JSON.stringify(query)} at ${from}`;
    let isAnswered = false;
    const answer = site.peer!.find({ ...query, critical: true }).then(
      ({ records, complete, unreachable, age = 0 }) => {
        isAnswered = complete;
        if (age > (stale ?? 0)) complain(`${asked}, and got an answer that is ${age} ms old`);
        const reading = { from: from - age / (1 - MOST_DRIFT), to: time.now, covers, records };
        const complaint = complete && this.history.judge(reading, unreachable);
        if (complaint) complain(`${asked}: ${complaint}`);
      },
    );
    this.recorder.attempt(site, answer);

    const periods = this.patiencePeriods;
    if (periods === null || !sites.some((member) => member === site)) return;
    const { pauses } = site.machine;
    const complainIfUnanswered = (): void => {
      if (isAnswered || this.patiencePeriods === null || site.machine.pauses !== pauses) return;
      complain(`${asked}, and has no complete answer after ${periods} periods`);
    };
    time.after(periods * periodMs, () => time.after(Math.max(0, this.frozenAt - from), complainIfUnanswered));
  }

  #count(site: AnySite, prefix: string): void {
    const { time } = this.#simulation;
    const from = time.now;
    const counting = site.peer!.count({ prefix, ...this.counting }).then(
      ({ groups, complete, unreachable }) => {
        const reading = { from, to: time.now, covers: (name: string) => name.startsWith(prefix) };
        const complaint = complete && this.history.judgeCount(reading, groups!, unreachable);
        if (complaint) {
          this.recorder.complain(`${site.id} counted under "${prefix}" at ${from}: ${complaint}`);
        }
      },
    );
    this.recorder.attempt(site, counting);
  }

  /** A guest may have lost its gateway since the history last looked, so a complaint waits for the next look. */
  #judgeDeletion(watcher: string, record: ServiceRecord): void {
    const { time, periodMs } = this.#simulation;
    const at = time.now;
    if (!this.history.judgeDeletion(record, at)) return;
    time.after(periodMs / LOOKS_PER_PERIOD, () => {
      const complaint = this.history.judgeDeletion(record, at);
      if (complaint) this.recorder.complain(`${watcher}'s watcher got a false delete at ${at}: ${complaint}`);
    });
  }

  #watch(site: AnySite, prefix: string): void {
    const watcher = { peer: site.peer!, prefix, view: new Map<string, ServiceRecord>() };
    const { peer, view } = watcher;
    this.watchers.push(watcher);
    const follow = async (): Promise<void> => {
      for await (const { type, record } of peer.watch({ prefix, critical: true })) {
        if (type === "resync") view.clear();
        if (type === "put") view.set(`${record.owner} ${record.name} ${record.id}`, record);
        if (type !== "delete") continue;
        view.delete(`${record.owner} ${record.name} ${record.id}`);
        this.#judgeDeletion(peer.id, record);
      }
    };
    // A guest's watch fails if it finds no host to begin with.
    const failed = (error: unknown): never => {
      this.watchers.splice(this.watchers.indexOf(watcher), 1);
      throw error;
    };
    this.recorder.attempt(site, follow().catch(failed));
  }

  someSite(): AnySite | undefined {
    return pick(this.#simulation.random, this.#runningSites());
  }

  #runningSites(): AnySite[] {
    const { sites, guestSites } = this.#simulation;
    return [...sites, ...guestSites].filter(({ peer, machine }) => peer && !machine.isPaused);
  }

  #someNameOf({ id }: AnySite): string | undefined {
    const lives = [...this.history.lives.values()].filter(({ owner, facet, writes }) =>
      owner === id && facet === CONTENT && writes.at(-1)?.value
    );
    return pick(this.#simulation.random, lives)?.name;
  }
}
