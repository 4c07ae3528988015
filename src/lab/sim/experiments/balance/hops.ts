import { HASHED, IN_KEY_ORDER } from "../../../../overlay/placement.ts";
import type { Table } from "../experiment.ts";
import { spreadOf } from "../spread.ts";
import { type BalanceRun, CHURN, outcomesOf, periodsOf, perRequest } from "./runs.ts";

const CASES = [
  { name: "random", placement: HASHED, strategy: "none" },
  { name: "key order, no balancing", placement: IN_KEY_ORDER, strategy: "none" },
  { name: "key order, MLT", placement: IN_KEY_ORDER, strategy: "mlt" },
  { name: "key order, Coppice", placement: IN_KEY_ORDER, strategy: "coppice" },
] as const;

export async function hopTable(run: BalanceRun): Promise<Table> {
  const rows: Table["rows"][number][] = [];
  for (const { name, placement, strategy } of CASES) {
    const setting = { placement, strategy, routing: "tree", load: 0.05, churn: CHURN.stable } as const;
    const grown = (await outcomesOf(run, setting, periodsOf(50))).map((outcomes) => outcomes.slice(10));
    rows.push({
      placement: name,
      nodeHops: spreadOf(grown.map((outcomes) => perRequest(outcomes, "nodeHops"))),
      peerHops: spreadOf(grown.map((outcomes) => perRequest(outcomes, "peerHops"))),
    });
  }
  return {
    title: "Hops of a request that walks the grown tree (Figure 9)",
    columns: { placement: "PLACEMENT", nodeHops: "BETWEEN NODES", peerHops: "BETWEEN PEERS" },
    rows,
  };
}
