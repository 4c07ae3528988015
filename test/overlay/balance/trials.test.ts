import assert from "node:assert/strict";
import { pick, seededRandom } from "../../../src/base/random.ts";
import { runTrial } from "../../../src/lab/sim/trial/trial.ts";

/** More with COPPICE_HOT_SEEDS=300. */
const SEEDS = Number(Deno.env.get("COPPICE_HOT_SEEDS") ?? 4);
const HOT_PERIODS = 24;

/** Has peers count far more requests than the trial's clients make, for keys that change every few periods. */
function heat(sim, seed) {
  const random = seededRandom(seed);
  let keys = [];
  for (let step = 0; step < 2 * HOT_PERIODS; step++) {
    sim.time.after(step * sim.periodMs / 2, () => {
      const labels = sim.nodes().map(({ label }) => label).sort();
      if (step % 12 === 2) {
        keys = labels.slice(labels.indexOf(pick(random, labels))).slice(0, pick(random, [1, 8, 40]));
      }
      for (const { core: { registry } } of sim.peers) {
        for (const key of keys.filter((key) => registry.ownership.isHomeTo(key))) {
          for (let i = 0; i < 30_000 / keys.length; i++) registry.demand.count(key);
        }
      }
    });
  }
}

Deno.test("the promises hold under faults while hot spots move the boundaries", async () => {
  let moves = 0;
  const failures = [];
  for (let seed = 1; seed <= SEEDS; seed++) {
    let sim;
    const { complaints } = await runTrial(seed, { prepare: (simulation) => heat(sim = simulation, seed) });
    if (complaints.length > 0) failures.push(`seed ${seed}: ${complaints[0]}`);
    for (const { core } of sim.peers) {
      moves += core.context.counters.byLabel("position_shifts").get("requests") ?? 0;
    }
  }
  console.log(`${moves} moves for requests in ${SEEDS} trials`);
  assert.deepEqual(failures, []);
  assert.ok(moves >= SEEDS / 2);
});
