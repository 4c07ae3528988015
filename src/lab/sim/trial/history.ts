/** What a trial's clients did and saw, and whether the promises allow it. It knows nothing of how peers work. */
import type { ServiceRecord } from "../../../registry/model/query.ts";

/** What a record shows of one thing that clients set. Null is the record's absence. */
export type Value = number | null;

/** One thing that clients set on a record. */
export interface Facet {
  readonly name: string;
  readonly read: (record: ServiceRecord) => number;
  /** It follows from the owner's timers or memory, so after a restart it is unknown until it is next set. */
  readonly isVolatile?: boolean;
}

/** A number that no other write uses. */
export const CONTENT: Facet = { name: "value", read: ({ attrs }) => attrs.value as number };

/** Among a record's possible values: any at all. */
const UNKNOWN = NaN;

export interface Write {
  readonly value: Value;
  readonly lingerMs: number;
  readonly startedAt: number;
  /** Infinity unless it was acknowledged: a write that timed out may still take effect. */
  ackedAt: number;
}

/** The writes to one facet of one record, which its owner makes one after another. */
export interface Life {
  readonly owner: string;
  readonly name: string;
  readonly facet: Facet;
  readonly writes: Write[];
}

export interface Interval {
  readonly from: number;
  to: number;
}

export interface Reading extends Interval {
  readonly covers: (name: string) => boolean;
  readonly records: readonly ServiceRecord[];
}

/** An owner is down, or is a guest that no gateway speaks for. */
export interface Absence extends Interval {
  /** Later than `from` for an owner that takes a while to leave. */
  silentFrom: number;
  /** Extends the linger of its records. */
  graceMs: number;
}

/** How long after the end of a fault the promises hold again, and how long a record may outlast its linger. In periods. */
export const RECOVERY_PERIODS = { split: 10, corruption: 10 };
const LINGER_SLACK_PERIODS = 3;
/** A linger that outlasts any trial, even by a clock that has leapt by an hour many times. */
export const LASTING_PERIODS = 1_000_000;
/** Peers that stop within this of each other may have been a record's only holders. */
const TOGETHER_PERIODS = 3;
const HOLDERS = 3;
/** How far a clock may be off, as a share of the time that it measures. */
export const MOST_DRIFT = 0.01;

export class History {
  readonly lives = new Map<string, Life>();
  readonly corruptions: (Interval & { readonly hosts: readonly string[] })[] = [];
  /** When calls were failing, which may make anything late, and nothing wrong. */
  readonly hindrances: Interval[] = [];
  /** Owners that are starting again. They speak before they have finished joining. */
  readonly starting = new Set<string>();
  /** When peers were joining, and the news of them was spreading. */
  readonly starts: (Interval & { readonly host: string })[] = [];
  clockWasStepped = false;
  /** How many times a promise was put to the test. */
  checks = 0;

  /** When some peers may have been out of each other's reach. */
  readonly #splits: Interval[] = [];
  readonly #absences = new Map<string, Absence[]>();
  /** When hosts stopped, and how many were running just before. */
  readonly #stops: { readonly at: number; readonly of: number }[] = [];
  /** When all of a record's holders may have been lost. */
  readonly #wipeouts: Interval[] = [];

  constructor(private readonly periodMs: number) {}

  lifeOf(owner: string, name: string, facet = CONTENT): Life {
    const identity = `${owner} ${name} ${facet.name}`;
    if (!this.lives.has(identity)) this.lives.set(identity, { owner, name, facet, writes: [] });
    return this.lives.get(identity)!;
  }

  /** The caller sets its end. */
  split(from: number): Interval {
    this.#splits.push({ from, to: Infinity });
    return this.#splits.at(-1)!;
  }

  /** Corrupt memory does not heal while its peer's clock stands still. */
  suspended(hosts: readonly string[], { from, to }: Interval): void {
    for (const corruption of this.corruptions) {
      const isHealing = this.#touches([corruption], RECOVERY_PERIODS.corruption, { from, to: from });
      if (isHealing && hosts.some((host) => corruption.hosts.includes(host))) corruption.to += to - from;
    }
  }

  wentAway(owner: string, at: number): Absence {
    const absence = { from: at, to: Infinity, silentFrom: at, graceMs: 0 };
    this.#absences.set(owner, [...this.#absences.get(owner) ?? [], absence]);
    return absence;
  }

  cameBack(owner: string, at: number): void {
    for (const absence of this.#absences.get(owner) ?? []) absence.to = Math.min(absence.to, at);
  }

  /** `running` are the hosts, this one included. One that is still joining has yet to fetch its copies. */
  hostStopped(host: string, at: number, running: readonly string[]): void {
    const isJoining = (id: string): boolean =>
      this.starts.some((start) => start.host === id && at < start.to);
    this.#stops.push({ at, of: running.filter((id) => id === host || !isJoining(id)).length });
    const lately = this.#stops.filter((stop) => stop.at >= at - TOGETHER_PERIODS * this.periodMs);
    if (lately.some(({ of }, i) => lately.length - i >= Math.min(HOLDERS, of))) {
      this.#wipeouts.push({ from: at, to: at });
    }
    this.lostTrackOfTime(host, at);
  }

  /** What followed from its timers is unknown from now on. */
  lostTrackOfTime(host: string, at: number): void {
    for (const { owner, facet, writes } of this.lives.values()) {
      if (owner !== host || !facet.isVolatile) continue;
      writes.push({ value: UNKNOWN, lingerMs: Infinity, startedAt: at, ackedAt: Infinity });
    }
  }

  /** Nothing kept the owner from running, or from being heard. */
  wasCalmFor(owner: string, during: Interval): boolean {
    return !this.#isSplit(during) && !this.#absenceOf(owner, during) &&
      !this.#touches(this.hindrances, 0, during);
  }

  /** Whether the record may have had the value at some moment of the interval. */
  allows(life: Life, value: Value, during: Interval): boolean {
    const possible = this.possibleValues(life, during);
    return possible.includes(value) || possible.includes(UNKNOWN);
  }

  possibleValues({ writes }: Life, { from, to }: Interval): Value[] {
    const last = writes.findLastIndex(({ ackedAt }) => ackedAt < from);
    const values = writes.slice(Math.max(last, 0)).filter(({ startedAt }) => startedAt <= to).map((
      { value },
    ) => value);
    return last < 0 ? [null, ...values] : values;
  }

  /** What is wrong with a complete answer, if anything. */
  judge(reading: Reading, unreachable: number): string | null {
    if (this.#isCorrupt(reading)) return null;
    // A split excuses an answer only if the answer owns up to it.
    return (unreachable > 0 || this.#countMayFallShort()) && this.#isSplit(reading)
      ? null
      : this.judgeStrictly(reading);
  }

  judgeStrictly(reading: Reading): string | null {
    const seen = new Map(reading.records.map((record) => [`${record.owner} ${record.name}`, record]));
    // Even a record that nobody wrote has a life, in which it can only be absent.
    for (const { owner, name, attrs } of reading.records) if ("value" in attrs) this.lifeOf(owner, name);
    for (const life of this.lives.values()) {
      if (!reading.covers(life.name)) continue;
      const record = seen.get(`${life.owner} ${life.name}`);
      const complaint = this.#judgeValue(life, record ? life.facet.read(record) : null, reading);
      if (complaint) return `the ${life.facet.name} of ${life.owner}'s ${life.name} ${complaint}`;
    }
    return null;
  }

  /** Each write has a value of its own, so a count by value says which records were counted, and that none was twice. */
  judgeCount(
    reading: Omit<Reading, "records">,
    groups: Readonly<Record<string, number>>,
    unreachable = 0,
  ): string | null {
    const lives = [...this.lives.values()].filter(({ facet }) => facet === CONTENT);
    const records = Object.entries(groups).flatMap(([text, count]) => {
      const value = Number(text);
      const { owner = "nobody", name = text } = lives.find(({ writes }) =>
        writes.some((write) => write.value === value)
      ) ?? {};
      return Array(count).fill({ name, id: name, endpoint: null, attrs: { value }, owner });
    });
    const names = new Set(lives.map(({ name }) => name));
    const counted = new Set(records.map(({ owner, name }) => `${owner} ${name}`));
    // A record that corruption invented has another's value, and stays for as long as its owner is away.
    if (counted.size < records.length && this.corruptions.length === 0) return "a record was counted twice";
    const covers = (name: string): boolean => reading.covers(name) && names.has(name);
    return this.judge({ ...reading, covers, records }, unreachable);
  }

  /** What is wrong with a watcher's being told at this moment that the record is gone, if anything. */
  judgeDeletion({ owner, name, attrs }: ServiceRecord, at: number): string | null {
    // The event may have been a while on its way.
    const during = { from: at - RECOVERY_PERIODS.split * this.periodMs, to: at };
    if (this.#isCorrupt(during) || this.#isSplit(during)) return null;
    const lives = [...this.lives.values()].filter((life) => life.owner === owner && life.name === name);
    // The records of handlers are judged by the calls that they get.
    if (lives.length === 0 && !("value" in attrs)) return null;
    const complaint = this.#judgeValue(lives[0] ?? this.lifeOf(owner, name), null, during);
    return complaint && `${owner}'s ${name} ${complaint}`;
  }

  #judgeValue(life: Life, value: Value, during: Interval): string | null {
    const absence = this.#absenceOf(life.owner, during);
    const isPossible = this.allows(life, value, during);
    this.checks++;
    if (!absence) {
      return isPossible
        ? null
        : `is ${value}, not one of ${JSON.stringify(this.possibleValues(life, during))}`;
    }

    // With its owner away, nobody can correct what a split or corruption left behind.
    const sinceLeaving = { from: absence.from, to: during.to };
    if (this.#isCorrupt(sinceLeaving) || this.#isSplit(sinceLeaving)) return null;
    if (value === null) return isPossible || this.#mayBeLost(life, sinceLeaving) ? null : "was lost";
    if (!isPossible) return `came back as ${value} while its owner was away`;
    const lingerMs = life.writes.find((write) => write.value === value)?.lingerMs ?? Infinity;
    const dueAt = absence.silentFrom + Math.max(lingerMs, absence.graceMs) +
      LINGER_SLACK_PERIODS * this.periodMs;
    return during.from > dueAt && absence.to === Infinity && !this.starting.has(life.owner) &&
        !this.#touches(this.hindrances, 0, sinceLeaving)
      ? `outlasted its linger by ${during.from - dueAt} ms`
      : null;
  }

  /** An absent owner's record must stay if it was to linger on, unless all of its holders were lost. */
  #mayBeLost({ writes }: Life, since: Interval): boolean {
    const standing = writes.slice(Math.max(0, writes.findLastIndex(({ ackedAt }) => ackedAt < since.from)));
    return standing.some(({ lingerMs }) => lingerMs < LASTING_PERIODS * this.periodMs) ||
      this.#touches(this.#wipeouts, TOGETHER_PERIODS, since);
  }

  #absenceOf(owner: string, during: Interval): Absence | undefined {
    return this.#absences.get(owner)?.find((absence) => overlaps(absence, during));
  }

  /** A peer cannot count a member that it has never met, nor one that its clock says was lost long ago. */
  #countMayFallShort(): boolean {
    return this.clockWasStepped || this.starts.some((start) => this.#isSplit(start));
  }

  #isSplit(during: Interval): boolean {
    return this.#touches(this.#splits, RECOVERY_PERIODS.split, during);
  }

  #isCorrupt(during: Interval): boolean {
    return this.#touches(this.corruptions, RECOVERY_PERIODS.corruption, during);
  }

  #touches(faults: readonly Interval[], recoveryPeriods: number, during: Interval): boolean {
    return faults.some(({ from, to }) =>
      overlaps({ from, to: to + recoveryPeriods * this.periodMs }, during)
    );
  }
}

function overlaps(a: Interval, b: Interval): boolean {
  return a.from <= b.to && b.from <= a.to;
}
