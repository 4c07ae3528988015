/** The experiments of "Efficiency of Tree-structured Peer-to-peer Service Discovery Systems". docs/experiments.md explains them. */
import { gainTables } from "./balance/gains.ts";
import { hopTable } from "./balance/hops.ts";
import { hotSpotTables } from "./balance/hot-spots.ts";
import type { Experiment } from "./experiment.ts";

export const balance: Experiment<"peers"> = {
  name: "balance",
  description: "requests served with and without load balancing, under hot spots, and hops between peers",
  seeds: 5,
  parameters: { peers: { description: "how many peers", default: 100, least: 4, most: 1000 } },
  run: async (run) => [...await gainTables(run), ...await hotSpotTables(run), await hopTable(run)],
};
