import assert from "node:assert/strict";
import { seededRandom } from "../../../src/base/random.ts";
import { PUBLISHED_GAINS, satisfiedWith } from "../../../src/lab/sim/experiments/balance/gains.ts";
import { hopTable } from "../../../src/lab/sim/experiments/balance/hops.ts";
import { hotSpotRuns, periodsToRecover } from "../../../src/lab/sim/experiments/balance/hot-spots.ts";
import { ModelTree, routeBetween } from "../../../src/lab/sim/experiments/balance/model-tree.ts";
import { CHURN, outcomesOf, periodsOf } from "../../../src/lab/sim/experiments/balance/runs.ts";
import { Demand } from "../../../src/overlay/balance/demand.ts";
import { bestMove } from "../../../src/overlay/balance/moves.ts";
import { IN_KEY_ORDER } from "../../../src/overlay/placement.ts";

const RUN = { seeds: [1], parameters: { peers: 100 }, progress() {} };
const load = (rate, throughput, nodes = 10) => ({ rate, throughput, nodes, capacity: 1e6 });

/** A giver whose nodes, named 0, 1, 2 and so on, have these rates. Each stands for `stride` nodes. */
function giverOf(rates, throughput, stride = 1) {
  let rate = 0;
  const cuts = rates.map((own, i) => ({ position: `${i}`, nodes: (i + 1) * stride, rate: rate += own }));
  return { load: load(rate, throughput, rates.length * stride), cuts, requests: rate };
}

Deno.test("a boundary goes where the two peers serve the most", () => {
  const giver = giverOf([100, 200, 300, 400], 500);
  const { position, served } = bestMove(giver, { load: load(100, 700), end: "low" });
  assert.deepEqual([position, served], ["2", 500]);
  assert.equal(bestMove(giver, { load: load(100, 500), end: "high" }).position, "2");
  assert.equal(bestMove(giver, { load: load(950, 500), end: "low" }), null);
  // The helper's own requests would be lost at its heir.
  assert.equal(bestMove(giver, { load: load(500, 500), end: "low", heir: load(500, 500) }), null);
});

Deno.test("a far hot spot is approached in steps, and only by a neighbour", () => {
  const giver = giverOf([0, 0, 0, 0, 500, 500], 500, 2000);
  assert.equal(bestMove(giver, { load: load(0, 500), end: "low" }).share.nodes, 4000);
  assert.equal(bestMove(giver, { load: load(0, 500), end: "low", heir: load(0, 500) }), null);
});

Deno.test("the sample of requests is bounded, and fair to a client that goes round a list", () => {
  const clock = { ms: 0, now: () => clock.ms };
  const demand = new Demand({ clock, random: seededRandom(1) });
  for (let i = 0; i < 200_000; i++) demand.count("abcd"[i % 4]);
  clock.ms = 2000;
  demand.roll(1000);
  const { rate, keys } = demand.window;
  assert.equal(rate, 100_000);
  assert.ok(keys.length <= 1024);
  for (const key of "abcd") {
    assert.ok(Math.abs(keys.filter((other) => other === key).length / keys.length - 0.25) < 0.06, key);
  }
});

Deno.test("the model's requests climb to the lowest common node, and descend", () => {
  const { nodes } = new ModelTree(["dgemm", "dgesv", "dtrsm", "sgemm"], IN_KEY_ORDER);
  const route = (...ends) =>
    routeBetween(...ends.map((end) => nodes.find(({ label }) => label === end))).map(({ label }) => label);
  assert.deepEqual(route("dgemm", "dtrsm"), ["dgemm", "dge", "d", "dtrsm"]);
  assert.deepEqual(route("sgemm", "d"), ["sgemm", "", "d"]);
  assert.deepEqual(route("d", "d"), ["d"]);
});

Deno.test("a hundred peers gain what the paper's MLT does, at a tenth of their capacity", async () => {
  const row = PUBLISHED_GAINS.find(({ load }) => load === 10);
  for (const network of ["stable", "dynamic"]) {
    const conditions = { load: 0.1, churn: CHURN[network], routing: "tree" };
    const [none] = await satisfiedWith(RUN, "none", conditions);
    const [coppice] = await satisfiedWith(RUN, "coppice", conditions);
    assert.ok(100 * (coppice / none - 1) >= row[network][0], `${network}: ${coppice} against ${none}`);
  }
});

Deno.test("lookups among a hundred peers recover from a hot spot within 10 periods", async () => {
  const [outcomes] = await hotSpotRuns(RUN, { strategy: "coppice", routing: "direct" });
  for (const phase of [1, 2]) {
    const periods = periodsToRecover(outcomes, phase);
    assert.ok(periods > 0 && periods <= 10, `${periods} periods`);
  }
});

Deno.test("a hundred peers under steady load all but stop moving, light or heavy", async () => {
  for (const load of [0.3, 0.8, 1, 1.2]) {
    const setting = { strategy: "coppice", routing: "direct", churn: 0, load };
    const [outcomes] = await outcomesOf(RUN, setting, periodsOf(80));
    const moves = outcomes.slice(60).reduce((sum, { moves }) => sum + moves, 0);
    assert.ok(moves <= 10, `${moves} moves in the last 20 periods at a load of ${load}`);
  }
});

Deno.test("placing nodes in key order takes fewer hops between peers than placing them at random", async () => {
  const { rows: [random, ...ordered] } = await hopTable(RUN);
  for (const { placement, peerHops } of ordered) {
    assert.ok(peerHops.mean < 0.8 * random.peerHops.mean, placement);
  }
});
