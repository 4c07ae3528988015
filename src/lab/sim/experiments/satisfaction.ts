import type { Experiment, Run } from "./experiment.ts";
import { besiege, type Failure, type Repair, type Satisfied } from "./siege.ts";
import { type Spread, spreadOf } from "./spread.ts";

const PERCENTS_FAILING = [1, 2, 5, 10];
const TITLES: Readonly<Record<Failure, string>> = {
  scrambled: "Percent of lookups satisfied while nodes have their links scrambled",
  killed: "Percent of lookups satisfied while nodes are killed",
  forgetful: "Percent of lookups satisfied while nodes only forget their children",
};

/** The paper's Figure 3. It does not say what a failing node suffers, so there is a table for each reading. */
export const satisfaction = {
  name: "satisfaction",
  description: "how many lookups succeed while nodes keep failing, with no repair and with each set of rules",
  seeds: 3,
  parameters: {
    nodes: { description: "the size of the tree", default: 500, least: 20, most: 10_000 },
    periods: { description: "how many periods to measure", default: 15, least: 1, most: 1000 },
  },
  run: async (
    run,
  ) => [await tableOf("scrambled", run), await tableOf("killed", run), await tableOf("forgetful", run, [10])],
} satisfies Experiment<"nodes" | "periods">;

async function tableOf(
  failure: Failure,
  { seeds, parameters, progress }: Run<"nodes" | "periods">,
  percents = PERCENTS_FAILING,
) {
  const rows = [];
  for (const failing of percents) {
    const runsOf = async (repair: Repair): Promise<Satisfied[]> => {
      const runs = [];
      for (const seed of seeds) {
        progress(`${failing}% ${failure}, repair: ${repair}, seed ${seed}`);
        runs.push(await besiege({ ...parameters, repair, failure, share: failing / 100, seed }));
      }
      return runs;
    };
    const [none, published, coppice] = [
      await runsOf("none"),
      await runsOf("published"),
      await runsOf("coppice"),
    ];
    rows.push({
      failing,
      none: percent(none, "fromRandomNode"),
      published: percent(published, "fromRandomNode"),
      coppice: percent(coppice, "fromRandomNode"),
      normal: percent(coppice, "byNormalEntry"),
    });
  }
  const columns = {
    failing: "% A PERIOD",
    none: "NO REPAIR",
    published: "PUBLISHED",
    coppice: "COPPICE",
    normal: "COPPICE, NORMAL ENTRY",
  };
  return { title: TITLES[failure], columns, rows };
}

function percent(runs: readonly Satisfied[], entry: keyof Satisfied): Spread {
  return spreadOf(runs.map((run) => 100 * run[entry]!));
}
