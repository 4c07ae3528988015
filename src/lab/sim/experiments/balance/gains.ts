import type { Table } from "../experiment.ts";
import { spreadOf } from "../spread.ts";
import type { Setting } from "./model.ts";
import { type BalanceRun, CHURN, outcomesOf, percentSatisfied, periodsOf, ROUTINGS } from "./runs.ts";
import type { Strategy } from "./strategies.ts";

const PERIODS = 50;

/** The paper's Table 1: the load, and the gains of MLT and of KC, all in percent. */
export const PUBLISHED_GAINS = [
  { load: 5, stable: [39.62, 38.58], dynamic: [18.25, 32.47] },
  { load: 10, stable: [103.41, 58.95], dynamic: [46.16, 51] },
  { load: 16, stable: [147.07, 64.97], dynamic: [65.9, 59.11] },
  { load: 24, stable: [165.25, 59.27], dynamic: [71.26, 60.01] },
  { load: 40, stable: [206.9, 68.16], dynamic: [97.71, 67.18] },
  { load: 80, stable: [230.51, 76.99], dynamic: [90.59, 71.93] },
];

type Conditions = Pick<Setting, "load" | "churn" | "routing">;

/** For each seed. */
export async function satisfiedWith(
  run: BalanceRun,
  strategy: Strategy,
  conditions: Conditions,
): Promise<number[]> {
  return (await outcomesOf(run, { ...conditions, strategy }, periodsOf(PERIODS))).map(percentSatisfied);
}

export async function gainTables(run: BalanceRun): Promise<Table[]> {
  const [walking, straight] = [[], []] as Table["rows"][number][][];
  for (const network of ["stable", "dynamic"] as const) {
    for (const { load, [network]: [paperMlt, paperKc] } of PUBLISHED_GAINS) {
      const satisfied = (strategy: Strategy, routing: Setting["routing"]) =>
        satisfiedWith(run, strategy, { load: load / 100, churn: CHURN[network], routing });
      const none = await satisfied("none", "tree");
      const gainOf = async (strategy: Strategy) =>
        spreadOf((await satisfied(strategy, "tree")).map((share, seed) => 100 * (share / none[seed] - 1)));
      const [kc, mlt, coppice] = [await gainOf("kc"), await gainOf("mlt"), await gainOf("coppice")];
      walking.push({ network, load, none: spreadOf(none), kc, paperKc, mlt, paperMlt, coppice });
      straight.push({
        network,
        load,
        none: spreadOf(await satisfied("none", "direct")),
        coppice: spreadOf(await satisfied("coppice", "direct")),
      });
    }
  }
  const common = { network: "NETWORK", load: "LOAD %" };
  return [{
    title:
      `Gain in satisfied requests over no balancing, in percent, with requests ${ROUTINGS.tree} (Table 1)`,
    columns: {
      ...common,
      none: "SATISFIED WITHOUT",
      kc: "KC",
      paperKc: "PAPER'S KC",
      mlt: "MLT",
      paperMlt: "PAPER'S MLT",
      coppice: "COPPICE",
    },
    rows: walking,
  }, {
    title: `Satisfied requests, in percent, with requests ${ROUTINGS.direct}`,
    columns: { ...common, none: "NO BALANCING", coppice: "COPPICE" },
    rows: straight,
  }];
}
