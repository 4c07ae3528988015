import assert from "node:assert/strict";
import { checkProtocol, simulateProtocol } from "coppice/protocol";
import { zone } from "../../../actors/zone.ts";
import kClustering from "../../../src/kit/protocols/k-clustering.ts";

Deno.test("the machine of zones gives the paper's clusters on every graph of three", () => {
  assert.equal(kClustering.machine, zone);
  const { holds, states } = checkProtocol(kClustering, { scheduler: "central" });
  assert.deepEqual([holds, states], [true, 27 * 18 ** 3]);
});

Deno.test("it does not hold if only those who nominate themselves lead", () => {
  const isNominated = ({ context, event }) => context.nominee === event.self.id;
  assert.equal(
    checkProtocol({ ...kClustering, machine: zone.provide({ guards: { isNominated } }) }).holds,
    false,
  );
});

Deno.test("heads grow fewer as k grows, from all to one, in two rounds", () => {
  const heads = [0, 50, 200, 10_000].map((k) => {
    const { stabilized, rounds, measures } = simulateProtocol(kClustering, { size: 25, runs: 5, set: { k } });
    assert.ok(stabilized === 5 && rounds.max <= 2);
    return measures.heads.median;
  });
  assert.deepEqual([heads[0], heads[3], heads], [25, 1, [...new Set(heads)].sort((a, b) => b - a)]);
});
