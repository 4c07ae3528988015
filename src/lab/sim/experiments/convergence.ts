import type { Experiment } from "./experiment.ts";
import { type Recoveries, recoveries, RECOVERY_PARAMETERS, type RecoveryParameter } from "./recovery.ts";
import { spreadOf } from "./spread.ts";

/** The paper's Figure 1. */
export const convergence: Experiment<RecoveryParameter> = {
  name: "convergence",
  description: "how long a random graph takes to become a tree, by the published rules and by Coppice's",
  seeds: 3,
  parameters: RECOVERY_PARAMETERS,
  run: (run) => Promise.resolve([convergenceTable(recoveries(run))]),
};

export function convergenceTable(measured: readonly Recoveries[]) {
  return {
    title: "From a random graph to a tree",
    columns: {
      size: "SIZE",
      rules: "RULES",
      periods: "PERIODS",
      delays: "LINK DELAYS",
      nodes: "FINAL NODES",
    },
    rows: measured.map(({ size, rules, runs }) => ({
      size,
      rules,
      periods: spreadOf(runs.map(({ periods }) => periods)),
      delays: spreadOf(runs.map(({ delays }) => delays)),
      nodes: spreadOf(runs.map(({ nodes }) => nodes)),
    })),
  };
}
