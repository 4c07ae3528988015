import type { Experiment } from "./experiment.ts";
import { type Recoveries, recoveries, RECOVERY_PARAMETERS, type RecoveryParameter } from "./recovery.ts";
import { spreadOf } from "./spread.ts";

/** The paper's Figure 2. */
export const messages: Experiment<RecoveryParameter> = {
  name: "messages",
  description: "how many messages a node gets while a random graph becomes a tree, by both sets of rules",
  seeds: 3,
  parameters: RECOVERY_PARAMETERS,
  run: (run) => Promise.resolve([messagesTable(recoveries(run))]),
};

export function messagesTable(measured: readonly Recoveries[]) {
  return {
    title: "Messages received, for each node of the final tree",
    columns: {
      size: "SIZE",
      rules: "RULES",
      eachPeriod: "EACH PERIOD",
      inAll: "IN ALL",
      atRest: "EACH PERIOD AFTERWARDS",
    },
    rows: measured.map(({ size, rules, runs }) => ({
      size,
      rules,
      eachPeriod: spreadOf(runs.map(({ messages, nodes, periods }) => messages / nodes / periods)),
      inAll: spreadOf(runs.map(({ messages, nodes }) => messages / nodes)),
      atRest: spreadOf(runs.map(({ atRest, nodes }) => atRest.messages / nodes)),
    })),
  };
}
