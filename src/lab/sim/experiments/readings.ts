import type { Experiment, Run } from "./experiment.ts";
import { besiegeInLockstep, FAILURES, type LockstepSiege, type Period } from "./lockstep-siege.ts";
import { meanOf, type Spread, spreadOf } from "./spread.ts";

type Parameter = "nodes" | "failing";

const PERIODS = 30;
const WINDOWS = [[1, 10], [1, PERIODS], [21, PERIODS]];
const MOMENTS = ["after", "before"] as const;
/** The one point of its curve that the paper's text gives: about 40% and about 5%. */
const PAPER = { failing: 10, published: [35, 45], none: [2, 8] };

export const readings = {
  name: "readings",
  description:
    "lookups under the published rules, for each reading of what the paper's third figure leaves open",
  seeds: 3,
  parameters: {
    nodes: { description: "the size of the tree", default: 500, least: 20, most: 10_000 },
    failing: {
      description: "the percent of nodes that fails in each period",
      default: 10,
      least: 0,
      most: 100,
    },
  },
  run: (run) =>
    Promise.resolve([{
      title: `Percent of lookups satisfied while ${run.parameters.failing}% of the nodes fail in each period`,
      columns: {
        failure: "A FAILING NODE",
        asked: "ASKED",
        periods: "PERIODS",
        none: "NO REPAIR",
        published: "PUBLISHED",
        agrees: "AS IN THE PAPER",
      },
      rows: (Object.keys(FAILURES) as LockstepSiege["failure"][]).flatMap((failure) => rowsOf(failure, run)),
    }]),
} satisfies Experiment<Parameter>;

function rowsOf(
  failure: LockstepSiege["failure"],
  { seeds, parameters: { nodes, failing }, progress }: Run<Parameter>,
) {
  const runsOfBoth = [false, true].map((repair) =>
    seeds.map((seed) => {
      progress(`a node ${failure}, ${repair ? "published rules" : "no repair"}, seed ${seed}`);
      return besiegeInLockstep({ failure, repair, share: failing / 100, nodes, periods: PERIODS, seed });
    })
  );
  return MOMENTS.flatMap((moment) =>
    WINDOWS.map(([first, last]) => {
      const percentOf = (run: Period[]) =>
        100 * meanOf(run.slice(first - 1, last).map((period) => period[moment]));
      const [none, published] = runsOfBoth.map((runs) => spreadOf(runs.map(percentOf)));
      const isClose = isWithin(none, PAPER.none) && isWithin(published, PAPER.published);
      const agrees = failing !== PAPER.failing ? null : isClose ? "yes" : "no";
      return { failure, asked: `${moment} repair`, periods: `${first} to ${last}`, none, published, agrees };
    })
  );
}

function isWithin({ mean }: Spread, [least, most]: readonly number[]): boolean {
  return mean >= least && mean <= most;
}
