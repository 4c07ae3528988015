/** The measurements of a run. Times are in periods from its start. */
import { type Recovery, recoveryFrom, snapshotsOf } from "./healing.ts";
import type { Entry, Journal, LookupCounts, Sample } from "./journal.ts";
import { type MemberChange, memberChanges } from "./membership.ts";
import { recordsOf } from "./workload.ts";

export interface TimelinePoint {
  readonly at: number;
  readonly peers: number;
  readonly nodes: number;
  readonly faultyNodes: number;
  /** The workload's records that were not in their nodes. */
  readonly missingRecords: number;
  /** The kinds of thing that were amiss. */
  readonly amiss: readonly string[];
  /** Received by nodes since the last moment. */
  readonly messages: number;
  /** Those begun between this moment and the next. */
  readonly lookups: Readonly<Record<Entry, LookupCounts>>;
}

export interface StrikeReport extends Recovery {
  readonly fault: string;
  /** Its place among the scenario's faults. */
  readonly step: number;
  readonly seed: number;
  readonly at: number;
  readonly lasts: number;
  readonly peers: readonly string[];
  readonly struck: number;
  readonly error?: string;
}

/** What was counted between two moments. */
export interface Window {
  readonly from: number;
  readonly to: number;
  readonly lookups: Readonly<Record<Entry, LookupCounts>>;
  /** In each period. */
  readonly messagesPerNode: number;
}

export interface Measurements {
  readonly name: string;
  readonly description: string;
  readonly seed: number;
  readonly where: Journal["where"];
  readonly repair: boolean;
  /** Null if the observer is too old to say. */
  readonly rules: string | null;
  readonly periodMs: number;
  /** How long it ran, which is less than was planned if it was interrupted. */
  readonly periods: number;
  readonly plannedPeriods: number;
  /** Why it did not run to its end. */
  readonly interrupted: string | null;
  /** These two are as they were before the first fault. */
  readonly peers: readonly { readonly name: string; readonly kind: string; readonly allowsChaos: boolean }[];
  readonly nodes: number;
  readonly records: number;
  readonly writes: Journal["writes"];
  /** From the first fault to the end of the run. No outcome moves it, so this is the one to compare runs by. */
  readonly fixedWindow: Window;
  /** `lookups` and `messagesPerNode` cover this stretch: from the first fault until the last had healed. */
  readonly underFault: { readonly from: number; readonly to: number };
  readonly lookups: Readonly<Record<Entry, LookupCounts>>;
  /** In each period. */
  readonly messagesPerNode: number;
  /** Over the whole run. */
  readonly wrongAnswers: number;
  readonly lostRecords: number | null;
  readonly strikes: readonly StrikeReport[];
  readonly membership: readonly MemberChange[];
  readonly timeline: readonly TimelinePoint[];
}

export function countLookups(moments: readonly Pick<TimelinePoint, "lookups">[], entry: Entry): LookupCounts {
  const total = (field: keyof LookupCounts) => sumOf(moments, ({ lookups }) => lookups[entry][field]);
  return { asked: total("asked"), satisfied: total("satisfied"), wrong: total("wrong") };
}

export function sumOf<T>(items: readonly T[], amount: (item: T) => number): number {
  return items.reduce((sum, item) => sum + amount(item), 0);
}

export function windowOf(
  timeline: readonly Pick<TimelinePoint, "at" | "messages" | "lookups">[],
  nodes: number,
  from: number,
  to: number,
): Window {
  const begun = timeline.filter(({ at }) => at >= from && at < to);
  const messages = sumOf(timeline.filter(({ at }) => at > from && at <= to), ({ messages }) => messages);
  return {
    from,
    to,
    lookups: { home: countLookups(begun, "home"), random: countLookups(begun, "random") },
    messagesPerNode: to > from ? messages / nodes / (to - from) : 0,
  };
}

export function measurementsOf(journal: Journal): Measurements {
  const { scenario, where, repair, before, samples, length, interrupted, lostRecords, writes } = journal;
  const periods = Math.min(length, journal.interruptedAt ?? length);
  const snapshots = snapshotsOf(journal);
  const names = new Map(
    [before, ...snapshots].flatMap(({ members }) => members.map(({ id, name }) => [id, name])),
  );
  const injections = journal.injections.toSorted((a, b) => a.at - b.at);
  const strikes = injections.map((injection): StrikeReport => {
    const { targets, answeredAt: _, ...rest } = injection;
    return {
      ...rest,
      // A run that is interrupted ends its faults.
      lasts: Math.max(0, Math.min(rest.lasts, periods - rest.at)),
      peers: targets.map((id) => names.get(id) ?? id).sort(),
      ...recoveryFrom(injection, injections, snapshots),
    };
  });

  const from = strikes[0]?.at ?? 0;
  const healedAt = Math.max(from + 1, ...strikes.map(({ at, lasts, amissFor }) => at + lasts + amissFor));
  const to = interrupted ? Math.min(healedAt, periods) : healedAt;
  const timeline = timelineOf(samples);
  const { lookups, messagesPerNode } = windowOf(timeline, before.nodes, from, to);
  return rounded({
    name: scenario.name,
    description: scenario.description,
    seed: scenario.seed,
    where,
    repair,
    rules: before.rules ?? null,
    periodMs: before.periodMs,
    periods,
    plannedPeriods: length,
    interrupted,
    peers: before.members.map(({ id, name, kind }) => ({
      name,
      kind,
      allowsChaos: journal.willing.includes(id),
    })),
    nodes: before.nodes,
    records: recordsOf(scenario),
    writes,
    fixedWindow: windowOf(timeline, before.nodes, from, periods),
    underFault: { from, to },
    lookups,
    messagesPerNode,
    wrongAnswers: countLookups(samples, "home").wrong + countLookups(samples, "random").wrong,
    lostRecords,
    strikes,
    membership: memberChanges(journal, snapshots),
    timeline,
  });
}

function timelineOf(samples: readonly Sample[]): TimelinePoint[] {
  const counted = new Map<string, number>();
  return samples.flatMap(({ at, observation, lookups }) => {
    if (!observation) return [];
    const { members, nodes, faultyNodes, absent, troubles } = observation;
    const messages = sumOf(members, ({ id, messages }) => {
      if (messages === null) return 0;
      const earlier = counted.get(id) ?? messages;
      counted.set(id, messages);
      // A peer that has restarted counts from zero again.
      return Math.max(0, messages - earlier);
    });
    const amiss = [...new Set(troubles.map(({ kind }) => kind))].sort();
    return {
      at,
      peers: members.length,
      nodes,
      faultyNodes,
      missingRecords: absent.length,
      amiss,
      messages,
      lookups,
    };
  });
}

/** A copy, to two decimals. */
function rounded<Value>(value: Value): Value {
  return JSON.parse(
    JSON.stringify(value, (_, part) => typeof part === "number" ? Number(part.toFixed(2)) : part),
  );
}
