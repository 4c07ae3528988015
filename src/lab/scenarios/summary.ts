/** A report in words and tables, the same for a terminal and a page. */
import { formatDuration } from "../../base/duration.ts";
import { count } from "../../base/wording.ts";
import { describeLookups, slowest } from "./expectations.ts";
import type { Window } from "./measurements.ts";
import type { Report } from "./report.ts";

export interface Table {
  readonly header: readonly string[];
  readonly rows: readonly (readonly (string | number)[])[];
}

export function verdictOf({ checks, passed }: Report): string {
  if (checks.length === 0) return "Finished, with no expectations to meet";
  const failed = checks.filter(({ passed }) => !passed).length;
  const expectations = count(checks.length, "expectation");
  return passed ? `Passed: ${expectations} met` : `Failed: ${failed} of ${expectations} not met`;
}

export function settingOf(report: Report): string {
  const { where, repair, rules, peers, nodes, periods, plannedPeriods, periodMs, seed } = report;
  const kinds = [...Map.groupBy(peers, ({ kind }) => kind)].map(([kind, { length }]) => `${length} ${kind}`);
  const spared = peers.filter(({ allowsChaos }) => !allowsChaos).length;
  const remarks = [where === "live" && kinds.join(", "), spared > 0 && `${spared} not allowing chaos`].filter(
    Boolean,
  );
  return [
    count(peers.length, where === "live" ? "live peer" : "simulated peer") +
    (remarks.length > 0 ? ` (${remarks.join("; ")})` : ""),
    count(nodes, "node"),
    `${count(periods, "period")} of ${formatDuration(periodMs)}` +
    (periods < plannedPeriods ? ` (${plannedPeriods} were planned)` : ""),
    `seed ${seed}`,
    ...rules === "published" ? ["the published rules"] : [],
    ...repair ? [] : ["repair switched off"],
  ].join(", ");
}

export function checksTable({ checks }: Report): Table {
  return {
    header: ["Result", "Expected", "Measured"],
    rows: checks.map(({ passed, expected, measured }) => [passed ? "met" : "FAILED", expected, measured]),
  };
}

export function measurementsTable(report: Report): Table {
  const { timeline, writes, lostRecords, records } = report;
  const time = (periods: number | null) => periods === null ? "not reached" : count(periods, "period");
  return {
    header: ["Measurement", "Value"],
    rows: [
      ["Time to legitimacy, at worst", time(slowest(report, "legitimateAfter"))],
      ["Time to heal wholly, at worst", time(slowest(report, "healedAfter"))],
      ["Faulty nodes, at most", timeline.reduce((most, { faultyNodes }) => Math.max(most, faultyNodes), 0)],
      ["Complete but wrong answers", report.wrongAnswers],
      ...writes.asked > 0 ? [["Writes acknowledged", `${writes.acknowledged} of ${writes.asked}`]] : [],
      [
        "Records lost",
        lostRecords === null ? "not counted" : `${lostRecords} of ${records + writes.acknowledged}`,
      ],
    ],
  };
}

export const WINDOWS_NOTE = "Both windows start at the first fault. Compare runs by the fixed one: " +
  'the other ends when the overlay has healed, so it is shorter for a better run. "expect" judges that one.';

export function windowsTable({ fixedWindow, underFault, lookups, messagesPerNode }: Report): Table {
  const windows = [fixedWindow, { ...underFault, lookups, messagesPerNode }];
  const row = (name: string, value: (window: Window) => string | number) => [name, ...windows.map(value)];
  return {
    header: ["Measurement", "Fixed window", "Until healed"],
    rows: [
      row("Periods", ({ from, to }) => `${from} to ${to}`),
      row("Lookups satisfied by normal entry", ({ lookups }) => describeLookups(lookups.home)),
      row("Lookups satisfied from a random node", ({ lookups }) => describeLookups(lookups.random)),
      row("Messages per node and period", ({ messagesPerNode }) => messagesPerNode),
    ],
  };
}

export function strikesTable({ strikes }: Report): Table {
  return {
    header: ["At", "Fault", "For", "Struck", "Legitimate after", "Healed after", "Seed", "Peers"],
    rows: strikes.map(({ at, fault, lasts, struck, legitimateAfter, healedAfter, seed, peers, error }) => [
      at,
      fault,
      lasts || "-",
      struck,
      legitimateAfter ?? "-",
      healedAfter ?? "-",
      seed,
      error ?? peers.join(", "),
    ]),
  };
}

export function unplannedChangesTable({ membership }: Report): Table {
  return {
    header: ["At", "Peer", "Unplanned change"],
    rows: membership.filter(({ planned }) => !planned).map(({ at, peer, change }) => [at, peer, change]),
  };
}
