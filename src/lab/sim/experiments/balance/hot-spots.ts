import type { Table } from "../experiment.ts";
import { meanOf, spreadOf } from "../spread.ts";
import type { Outcome, Setting } from "./model.ts";
import { type BalanceRun, CHURN, outcomesOf, percentSatisfied, periodsOf, ROUTINGS } from "./runs.ts";

const PHASE = 40;
/** What all requests are for in each phase: anything, S3L, ScaLAPACK, and anything again. */
const PHASES = ["", "s3l", "p", ""];
const RECOVERED = 0.9;
/** A walk costs many visits, so the same load would be a far heavier one. */
const LOADS = { tree: 0.05, direct: 0.4 };

export function hotSpotRuns(
  run: BalanceRun,
  setting: Pick<Setting, "strategy" | "routing">,
): Promise<Outcome[][]> {
  const prefixes = PHASES.flatMap((prefix) => periodsOf(PHASE, prefix));
  return outcomesOf(run, { ...setting, load: LOADS[setting.routing], churn: CHURN.dynamic }, prefixes);
}

/** How many periods of the phase fell short before one did not, or null if all did. */
export function periodsToRecover(outcomes: readonly Outcome[], phase: number): number | null {
  const enough = RECOVERED * percentSatisfied(lateIn(0, outcomes));
  const index = during(phase, outcomes).findIndex((outcome) => percentSatisfied([outcome]) >= enough);
  return index < 0 ? null : index;
}

export async function hotSpotTables(run: BalanceRun): Promise<Table[]> {
  const rows: Table["rows"][number][] = [];
  const curves: Record<string, Outcome[][]> = {};
  for (const routing of ["tree", "direct"] as const) {
    curves[`${routing}None`] = await hotSpotRuns(run, { routing, strategy: "none" });
    const runs = curves[routing] = await hotSpotRuns(run, { routing, strategy: "coppice" });
    const over = (part: (outcomes: Outcome[]) => Outcome[]) => spreadOf(runs.map(part).map(percentSatisfied));
    for (const [phase, prefix] of PHASES.entries().filter(([, prefix]) => prefix !== "")) {
      const periods = runs.map((outcomes) => periodsToRecover(outcomes, phase)).filter((count) =>
        count !== null
      );
      rows.push({
        routing: ROUTINGS[routing],
        prefix,
        before: over((outcomes) => lateIn(0, outcomes)),
        first: over((outcomes) => during(phase, outcomes).slice(0, 1)),
        later: over((outcomes) => during(phase, outcomes).slice(10)),
        recovered: periods.length,
        periods: periods.length > 0 ? spreadOf(periods) : null,
      });
    }
  }

  const curveAt = (period: number) =>
    Object.entries(curves).map((
      [name, runs],
    ) => [name, meanOf(runs.map((run) => percentSatisfied([run[period]])))]);
  return [{
    title: "Hot spots in a dynamic network: satisfied requests, in percent (Figure 8)",
    columns: {
      period: "PERIOD",
      prefix: "HOT PREFIX",
      treeNone: "WALKING, NO BALANCING",
      tree: "WALKING, COPPICE",
      directNone: "STRAIGHT, NO BALANCING",
      direct: "STRAIGHT, COPPICE",
    },
    rows: PHASES.flatMap((prefix, phase) =>
      [0, 2, 4, 6, 8, 10, 20, PHASE - 1].map((offset) => phase * PHASE + offset)
        .map((period) => ({ period, prefix, ...Object.fromEntries(curveAt(period)) }))
    ),
  }, {
    title: `Recovery to ${100 * RECOVERED}% of the satisfaction before the hot spots`,
    columns: {
      routing: "REQUESTS",
      prefix: "HOT PREFIX",
      before: "% BEFORE",
      first: "% AT FIRST",
      later: "% FROM 10 PERIODS ON",
      recovered: "SEEDS THAT RECOVER",
      periods: "PERIODS THEY TAKE",
    },
    rows,
  }];
}

function during(phase: number, outcomes: readonly Outcome[]): Outcome[] {
  return outcomes.slice(phase * PHASE, (phase + 1) * PHASE);
}

function lateIn(phase: number, outcomes: readonly Outcome[]): Outcome[] {
  return during(phase, outcomes).slice(PHASE / 2);
}
