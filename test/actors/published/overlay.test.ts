/** The published rules on whole peers. */
import assert from "node:assert/strict";
import { chaosOf } from "../../../src/lab/internals.ts";
import { Simulation } from "../../../src/lab/sim/simulation.ts";
import { totalOf } from "../../../src/lab/sim/spread-overlay.ts";
import { flawsInShape } from "../../../src/peer/inspect/shape.ts";
import { Cluster } from "../../support/cluster.ts";
import { runCli } from "../../support/run-cli.ts";
import { until } from "../../support/until.ts";

const NAMES = ["a", "ab", "abc", "abd", "b", "bab", "bac", "baca", "ccc", "😀a", "😀b", "😁"];

async function publishedOverlay(seed) {
  const sim = await Simulation.of(3, { seed, rules: "published" });
  await sim.time.finish(sim.peers[0].register(NAMES.map((name) => ({ name }))));
  return sim;
}

async function untilShaped(sim) {
  const periods = await sim.periodsUntil(() => flawsInShape(sim.nodes(), NAMES).length === 0, 300, 1);
  assert.notEqual(periods, null, JSON.stringify(flawsInShape(sim.nodes(), NAMES)));
  assert.deepEqual([sim.errors, totalOf(sim, "node_restarts")], [[], 0]);
}

Deno.test("the published rules make a tree of scrambled nodes, by their own messages, and it stays", async () => {
  for (let seed = 1; seed <= 5; seed++) {
    const sim = await publishedOverlay(seed);
    await untilShaped(sim);
    await sim.time.finish(chaosOf(sim.peers[1]).strike({ fault: "scramble", share: 1, seed }));
    assert.notDeepEqual(flawsInShape(sim.nodes(), NAMES), []);
    await untilShaped(sim);
    const tree = sim.nodes();
    await sim.runPeriods(5);
    assert.deepEqual(sim.nodes(), tree, `seed ${seed}`);
    for (const type of ["GRANDPARENT", "GFDONE", "EPSILON"]) {
      assert.ok(totalOf(sim, "node_events", type) > 0, type);
    }
    assert.equal(totalOf(sim, "node_events", "ADOPT", "HANDOVER", "CHILD?"), 0);
  }
});

Deno.test("under the published rules the tree outlives a crash and a join, and names are found again", async () => {
  const sim = await publishedOverlay(1);
  await untilShaped(sim);
  sim.crash(sim.sites.slice(1).find(({ peer }) => peer.core.inspector.nodes().length > 0));
  await sim.time.finish(sim.start(sim.addSite()));
  await untilShaped(sim);
  const { records } = await sim.time.finish(sim.peers[1].find({ prefix: "" }));
  assert.deepEqual(records.map(({ name }) => name), NAMES);
});

Deno.test("the shape's judge allows a needless node, and nothing else", () => {
  const ref = (label) => ({ id: label, label });
  const node = (label, parent, ...children) => ({
    ...ref(label),
    state: parent === null ? "root" : "attached",
    parent: parent === null ? null : ref(parent),
    children: children.map(ref),
    records: 0,
  });
  const chain = [node("", null, "a"), node("a", "", "abc"), node("abc", "a")];
  assert.deepEqual(flawsInShape(chain, ["abc"]), []);
  assert.notDeepEqual(flawsInShape(chain, ["abc", "x"]), []);
  assert.notDeepEqual(flawsInShape([node("", null, "ab", "ac"), node("ab", ""), node("ac", "")]), []);
  assert.notDeepEqual(flawsInShape([...chain, { ...node("", null), id: "second root" }]), []);
});

Deno.test("live peers follow the published rules if their signaling server says so", async () => {
  await using cluster = await Cluster.of(3, {
    period: "100ms",
    signalArgs: ["--rules", "published"],
    peerArgs: ["--allow-chaos"],
  });
  const [first, second] = cluster.peers;
  const flaws = async () => flawsInShape(await second.get("/api/nodes", { all: true }), NAMES);
  const untilWhole = () => until(async () => (await flaws()).length === 0, { everyMs: 100 });
  await first.register(NAMES);
  await untilWhole();
  assert.ok((await first.post("/api/chaos", { fault: "scramble", share: 1 })).struck >= NAMES.length);
  await untilWhole();
  // Positions are by hash, so any one peer may host nothing.
  const metrics = await Promise.all(
    cluster.peers.map(async ({ api }) => (await fetch(`${api}/metrics`)).text()),
  );
  assert.match(metrics.join(""), /node_events.*GRANDPARENT/);
  await assert.rejects(first.post("/api/verify"), {
    code: "unsupported",
    message: /published rules have no waves/,
  });
});

Deno.test("rules that do not exist are refused, with those that do", async () => {
  const { code, stderr } = await runCli("", ["demo", "--rules", "mine"]);
  assert.equal(code, 2);
  assert.match(stderr, /coppice, published/);
});
