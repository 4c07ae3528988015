import assert from "node:assert/strict";
import { countersOf } from "../../../src/lab/internals.ts";
import { Simulation } from "../../../src/lab/sim/simulation.ts";
import { nodesOf } from "../../../src/peer/chaos/victim.ts";

Deno.test("the record that the checker sees dropped at the depth limit comes back from its owner", async () => {
  const sim = await Simulation.of(1, { seed: 1 });
  const [peer] = sim.peers;
  await sim.time.finish(peer.register([{ name: "aa" }, { name: "ab" }]));
  await sim.runPeriods(3);

  const nodes = nodesOf(peer.core);
  const [root, fork, leaf] = ["", "a", "ab"].map((label) =>
    nodes.nodes().find(({ memory }) => memory.label === label).memory
  );
  const [record] = leaf.records.toArray();
  leaf.records.delete(record);
  root.records.put(record);
  nodes.overwrite({ state: "leaving", memory: fork });
  await sim.runPeriods(8);

  assert.ok(countersOf(peer).total("letters_expired") > 0);
  assert.deepEqual([(await sim.time.finish(peer.lookup("ab"))).records.length, sim.flaws()], [1, []]);
});
