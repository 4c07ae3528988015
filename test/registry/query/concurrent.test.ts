import assert from "node:assert/strict";
import { below, pick } from "../../../src/base/random.ts";
import { Simulation } from "../../../src/lab/sim/simulation.ts";
import { someNames } from "../../support/names.ts";

/**
 * Registers and withdraws while others ask. A plain map is the model: a name that no write touched between a question
 * and its answer must be exactly as the map has it. Returns how many answers were incomplete.
 */
async function askAmongWrites(seed, { names, joins }) {
  const sim = await Simulation.of(3, { seed });
  const { random } = sim;
  const services = new Map();
  const writing = new Set();
  const openQuestions = new Set();
  const work = [];
  let [incomplete, judged] = [0, 0];

  async function toggle(name) {
    writing.add(name);
    for (const touched of openQuestions) touched.add(name);
    if (services.has(name)) await services.get(name).withdraw().then(() => services.delete(name));
    else services.set(name, await pick(random, sim.peers).register({ name }));
    writing.delete(name);
  }

  async function ask() {
    const [a, b] = [pick(random, names), pick(random, names)].sort();
    const query = pick(random, [{ name: a }, { prefix: a.slice(0, below(random, 3)) }, { from: a, to: b }]);
    const touched = new Set(writing);
    openQuestions.add(touched);
    const { records, complete } = await pick(random, sim.peers).find(query);
    openQuestions.delete(touched);
    if (!complete) return incomplete++;
    const { name, prefix = "", from = "", to = "~" } = query;
    const expected = [...services.keys()].sort().filter((key) =>
      !touched.has(key) && key === (name ?? key) && key.startsWith(prefix) && key >= from && key < to
    );
    judged += expected.length;
    assert.deepEqual(
      records.map(({ name }) => name).filter((key) => !touched.has(key)),
      expected,
      `seed ${seed}`,
    );
  }

  for (let step = 0; step < 300; step++) {
    const name = pick(random, names);
    if (!writing.has(name)) work.push(toggle(name));
    work.push(ask());
    if (joins && step % 80 === 40) work.push(sim.start(sim.addSite()));
    work.slice(-3).forEach((promise) => promise.catch(() => {}));
    await sim.time.run(below(random, 30));
  }
  await sim.time.finish(Promise.all(work));
  assert.ok(judged > 200);

  await sim.time.finish(Promise.all([...services.values()].map((service) => service.withdraw())));
  await sim.periodsUntil(() => sim.nodes().length === 1, 10);
  assert.deepEqual(
    sim.nodes().map(({ label }) => label),
    [""],
    "withdrawing everything leaves only the root",
  );
  assert.deepEqual(sim.errors, []);
  return incomplete;
}

Deno.test("among registrations, withdrawals and joins, every complete answer agrees with a sorted map", async () => {
  for (let seed = 1; seed <= 10; seed++) {
    await askAmongWrites(seed, { names: someNames(150, seed), joins: true });
  }
});

Deno.test("with no peer joining, every answer is complete", async () => {
  for (let seed = 11; seed <= 20; seed++) {
    assert.equal(await askAmongWrites(seed, { names: someNames(40, seed), joins: false }), 0, `seed ${seed}`);
  }
});
