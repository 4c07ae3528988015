import assert from "node:assert/strict";
import { runTrial } from "../../../src/lab/sim/trial/trial.ts";

const seeds = (count) => Array.from({ length: count }, (_, i) => i + 1);

Deno.test("120 whole-system trials keep every promise", async () => {
  let checks = 0, viewReads = 0, calls = 0;
  for (const seed of seeds(120)) {
    const verdict = await runTrial(seed);
    assert.deepEqual(verdict.complaints, [], `see it with: deno task trials --replay ${seed}`);
    checks += verdict.checks;
    viewReads += verdict.viewReads;
    calls += verdict.calls;
  }
  assert.ok(checks > 50_000, `only ${checks} values were judged`);
  assert.ok(calls > 1_000, `only ${calls} calls were answered`);
  assert.ok(viewReads > 5_000, `only ${viewReads} answers came from views`);
});

Deno.test("8 trials of large overlays keep every promise", async () => {
  for (const seed of seeds(8)) {
    const { complaints } = await runTrial(seed, { isLarge: true });
    assert.deepEqual(complaints, [], `see it with: deno task trials --large --replay ${seed}`);
  }
});

const SABOTAGE = {
  "hosts vouch for ranges that they are still rebuilding": ({ registry }) =>
    registry.ownership.vouchesFor = () => true,
  "streams never retransmit": ({ transport }) => transport.messenger.pulse = () => {},
  "leases never lapse": ({ registry }) => registry.leases.lapsedIn = () => [],
  "nodes are never swept": ({ registry }) => registry.sweep.run = () => {},
  "a peer takes no notice of having been suspended": (core) => core.afterStall = () => {},
  "ranges are never audited": ({ registry }) => registry.ownership.audit = () => {},
};

for (const [name, sabotage] of Object.entries(SABOTAGE)) {
  Deno.test(`trials notice when ${name}`, async () => {
    const prepare = ({ peers }) => peers.forEach((peer) => sabotage(peer.core));
    // Some sabotage shows only under one fault of many, and any change to the peers deals the faults anew.
    for (const seed of seeds(400)) if ((await runTrial(seed, { prepare })).complaints.length > 0) return;
    assert.fail("no trial noticed");
  });
}

Deno.test("trials notice when owners do not sign their records anew under a new key", async () => {
  const prepare = ({ peers }) =>
    peers.forEach(({ core }) => core.registry.proofChecker.needsNewProof = () => false);
  assert.match((await runTrial(56, { prepare })).complaints[0], /went with the old key/);
});

Deno.test("trials catch a stale read when writes do not wait for leaseholders", async () => {
  const prepare = ({ peers }) =>
    peers.forEach(({ core }) => core.registry.readLeases.confirm = async () => {});
  for (const seed of seeds(60)) {
    const [complaint] = (await runTrial(seed, { prepare })).complaints;
    if (complaint) return assert.match(complaint, /asked .* is \w+, not one of/);
  }
  assert.fail("no trial noticed");
});
