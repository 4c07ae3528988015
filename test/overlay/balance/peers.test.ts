/** Whole production peers, on the simulator's clock and network, under real lookups. */
import assert from "node:assert/strict";
import { pick, seededRandom } from "../../../src/base/random.ts";
import { countersOf, ringOf } from "../../../src/lab/internals.ts";
import { Simulation } from "../../../src/lab/sim/simulation.ts";
import { someNames } from "../../support/names.ts";

const NAMES = someNames(120).sort();
const THROUGHPUT = 100;

async function overlayOf(peers, seed = 1) {
  const sim = new Simulation({ seed, peers: { throughput: THROUGHPUT } });
  for (const options of peers) await sim.time.finish(sim.start(sim.addSite(options)));
  await sim.time.finish(sim.peers[0].register(NAMES.map((name) => ({ name }))));
  await sim.runPeriods(8);
  const random = seededRandom(seed);
  const homeOf = (name) => ringOf(sim.peers[0]).homeOf(name);
  return {
    sim,
    homeOf,
    namesAt: (peer) => NAMES.filter((name) => homeOf(name) === peer.id),
    moves: (reason) =>
      sim.peers.reduce((sum, { core }) => {
        const shifts = core.context.counters;
        return sum +
          (reason ? shifts.byLabel("position_shifts").get(reason) ?? 0 : shifts.total("position_shifts"));
      }, 0),
    /** The share of the names that their busiest home has. */
    largestShare: (names) =>
      Math.max(...Map.groupBy(names, homeOf).values().map(({ length }) => length)) / names.length,
    /** Every answer must be complete and right, whatever moves meanwhile. */
    async ask(names, perPeriod, periods) {
      const asked = [];
      for (let step = 0; step < 5 * periods; step++) {
        for (let i = 0; i < perPeriod / 5; i++) {
          const name = pick(random, names);
          asked.push(sim.peers[0].lookup(name, { view: false }).then((answer) => ({ name, answer })));
        }
        await sim.runPeriods(0.2);
      }
      for (const { name, answer } of await sim.time.finish(Promise.all(asked))) {
        assert.deepEqual([answer.complete, answer.records.map((record) => record.name)], [true, [name]]);
      }
      assert.deepEqual(sim.errors, []);
    },
  };
}

Deno.test("a hot spot moves a boundary, which does not oscillate, and nodes even out once it cools", async () => {
  const { sim, namesAt, homeOf, moves, largestShare, ask } = await overlayOf([{}, {}, {}]);
  const hot = namesAt(sim.peers[1]).slice(2, 14);
  await ask(hot, 130, 6);
  assert.ok(largestShare(hot) < 0.7, `one peer still has ${largestShare(hot)} of the hot names`);

  // A peer left just short of busy may yet bring in the third, but no name may go back to a peer that it left.
  const settled = moves("requests");
  const homes = hot.map((name) => [homeOf(name)]);
  for (let period = 0; period < 30; period++) {
    await ask(hot, 130, 1);
    hot.forEach((name, i) => homes[i].at(-1) === homeOf(name) || homes[i].push(homeOf(name)));
  }
  for (const visited of homes) assert.deepEqual(visited, [...new Set(visited)]);
  assert.ok(moves("requests") - settled <= 2);

  await sim.runPeriods(8);
  const counts = sim.peers.map((peer) => peer.status.get().nodes);
  assert.ok(Math.max(...counts) < 1.7 * Math.min(...counts), `${counts}`);
  assert.deepEqual(sim.flaws(NAMES), []);
});

Deno.test("light load, a burst, and a hot spot that keeps jumping move nothing", async () => {
  const { sim, namesAt, moves, ask } = await overlayOf([{}, {}, {}]);
  const before = moves();
  await ask(namesAt(sim.peers[1]), 60, 4);
  await sim.runPeriods(2);
  for (let round = 0; round < 6; round++) {
    await ask(namesAt(sim.peers[round % 3]), 750, 0.2);
    await sim.runPeriods(0.8);
  }
  assert.equal(moves(), before);
});

Deno.test("a lone hot key goes to the peer that can serve it", async () => {
  const { sim, namesAt, homeOf, moves, ask } = await overlayOf([{}, {}, { throughput: 4 * THROUGHPUT }]);
  const hot = namesAt(sim.peers[1])[5];
  await ask([hot], 150, 8);
  assert.equal(homeOf(hot), sim.peers[2].id);
  const settled = moves();
  await ask([hot], 150, 8);
  assert.equal(moves(), settled);
});

Deno.test("requests do not fill a peer beyond its capacity in nodes", async () => {
  const { sim, namesAt, moves, ask } = await overlayOf([{ capacity: 1000 }, {
    capacity: 20,
    throughput: 1000,
  }]);
  await ask(namesAt(sim.peers[0]), 300, 8);
  assert.ok(moves("requests") > 0);
  assert.ok(sim.peers[1].status.get().nodes <= 20, `${sim.peers[1].status.get().nodes} nodes`);
});

Deno.test("a newcomer splits the range that has the requests, not the one that has the nodes", async () => {
  const { sim, namesAt, ask } = await overlayOf([{ capacity: 3000 }, { capacity: 1000 }]);
  const warm = namesAt(sim.peers[1]);
  // Too few for the peer itself to seek help.
  await ask(warm, 70, 3);
  await Promise.all([sim.start(sim.addSite({ capacity: 500 })), ask(warm, 70, 1)].reverse());
  await ask(warm, 70, 1);
  const newcomer = sim.peers[2];
  assert.equal(countersOf(newcomer).byLabel("position_shifts").get("requests"), 1);
  assert.ok(namesAt(newcomer).filter((name) => warm.includes(name)).length >= warm.length / 4);
});
