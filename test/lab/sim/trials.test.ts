import assert from "node:assert/strict";
import { runtimeOf } from "../../../src/lab/internals.ts";
import { Simulation } from "../../../src/lab/sim/simulation.ts";
import { runTrial } from "../../../src/lab/sim/trial/trial.ts";

const seeds = (count) => Array.from({ length: count }, (_, i) => i + 1);
const ONCE_FAILED = [230, 231, 401, 408, 455, 467, 480, 635, 844, 1034, 2611, 3036, 3434];

Deno.test("whole-system trials keep every promise", async () => {
  let checks = 0;
  for (const seed of [...seeds(120), ...ONCE_FAILED]) {
    const verdict = await runTrial(seed);
    assert.deepEqual(verdict.complaints, [], `see it with: deno task trials --replay ${seed}`);
    checks += verdict.checks;
  }
  assert.ok(checks > 50_000, `only ${checks} values were judged`);
});

Deno.test("a watcher hears of a withdrawal whose record corruption had just destroyed", async () => {
  const sim = await Simulation.of(1, { seed: 1 });
  const [peer] = sim.peers;
  const service = await sim.time.finish(peer.register({ name: "web" }));
  const events = peer.watch();
  const next = async () => (await sim.time.finish(events.next(), 10_000)).value.type;
  assert.deepEqual([await next(), await next()], ["put", "synced"]);
  const [{ records }] = runtimeOf(peer).nodes.labelled("web");
  records.delete(records.toArray()[0]);
  await sim.time.finish(service.withdraw());
  assert.equal(await next(), "delete");
});

Deno.test("a seed replays exactly", async () => {
  const transcript = async () => {
    const lines = [];
    const verdict = await runTrial(6, { log: (...line) => lines.push(line) });
    return { verdict, lines };
  };
  const first = await transcript();
  assert.ok(first.lines.length > 20);
  assert.deepEqual(await transcript(), first);
});

const SABOTAGE = {
  "hosts vouch for ranges that they are still rebuilding": ({ registry }) =>
    registry.ownership.vouchesFor = () => true,
  "streams never retransmit": ({ transport }) => transport.messenger.pulse = () => {},
  "leases never lapse": ({ registry }) => registry.leases.lapsedIn = () => [],
  "nodes are never swept": ({ registry }) => registry.sweep.run = () => {},
  "a peer takes no notice of having been suspended": (core) => core.afterStall = () => {},
  "ranges are never audited": ({ registry }) => registry.ownership.audit = () => {},
  "what the disk refused is never saved": ({ owner }) => owner.retrySaving = () => {},
};

for (const [name, sabotage] of Object.entries(SABOTAGE)) {
  Deno.test(`trials notice when ${name}`, async () => {
    const prepare = ({ peers }) => peers.forEach((peer) => sabotage(peer.core));
    for (const seed of seeds(60)) if ((await runTrial(seed, { prepare })).complaints.length > 0) return;
    assert.fail("no trial noticed");
  });
}
