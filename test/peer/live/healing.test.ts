/** The bounds on these recoveries are asserted in ../healing-bounds.test.ts, and timed by scripts/healing.ts. */
import assert from "node:assert/strict";
import { Cluster } from "../../support/cluster.ts";
import { someNames } from "../../support/names.ts";
import { keepAsking, namesIn, sorted } from "../../support/readers.ts";
import { runCli } from "../../support/run-cli.ts";
import { until } from "../../support/until.ts";
import { Quartet } from "./quartet.ts";

Deno.test("four peer processes with 3,000 names", async (t) => {
  await using quartet = await Quartet.start(1000);
  const { cluster, names, owner, asker, frozen, killed } = quartet;

  await t.step("share the tree, and each finds every name", async () => {
    await quartet.untilShared();
    for (const peer of cluster.peers) await quartet.untilAllFound(peer);
  });

  await t.step("heal a full scramble, and lose no record", async () => {
    await owner.untilLegitimate(names);
    // Held, so that the damage is still there to be seen.
    await asker.post("/api/chaos/hold", { for: "5m" });
    const { code, stdout } = await runCli(asker.api, ["chaos", "scramble", "--share", "1", "--json"]);
    const { peers, struck } = JSON.parse(stdout);
    assert.deepEqual([code, peers, struck > names.length], [0, 4, true]);
    assert.notDeepEqual(await owner.flaws(names), []);
    await asker.post("/api/chaos/resume", {});
    await owner.untilLegitimate(names);
    await quartet.untilAllFound(asker);
  });

  await t.step("route round a frozen peer, and take it back", async () => {
    await quartet.untilShared(0.15);
    frozen.child.kill("SIGSTOP");
    try {
      await quartet.untilAllFound(asker);
      assert.equal((await asker.find({ name: names[0] })).unreachable, 1);
    } finally {
      frozen.child.kill("SIGCONT");
    }
    await using _ = keepAsking(() => quartet.findsAll(frozen, "200ms"), 100);
    await cluster.untilMembers(4);
  });

  await t.step("find every name after a kill -9, with no complete answer short", async () => {
    await quartet.untilShared();
    await using _ = keepAsking(() => quartet.findsAll(owner, "50ms"), 100);
    await killed.kill();
    await quartet.untilAllFound(asker);
    await owner.untilLegitimate(names);
    const { stdout } = await runCli(asker.api, ["peers", "--all"]);
    assert.match(stdout, new RegExp(`${killed.id}.* dead `));
  });

  for (const { output } of [owner, asker, frozen]) assert.doesNotMatch(output.stderr, / error /);
});

Deno.test("the survivor of six peers registers and answers, with all its own records", async () => {
  await using cluster = await Cluster.of(6, { period: "500ms" });
  const [survivor, ...doomed] = cluster.peers;
  const names = sorted(someNames(600));
  await survivor.register(names);
  await until(async () => (await survivor.get("/api/peers")).every(({ nodes }) => nodes > 20));
  await Promise.all(doomed.map((peer) => peer.kill()));
  await survivor.register(["~afterwards"]);
  const answer = await survivor.find({ prefix: "" });
  assert.deepEqual([answer.complete, answer.unreachable, namesIn(answer)], [true, 5, [
    ...names,
    "~afterwards",
  ]]);
});

Deno.test("a dead owner's records go after their linger, and a long one outlasts their host too", async () => {
  await using cluster = await Cluster.of(4, { period: "500ms" });
  const [owner, ...others] = cluster.peers;
  const [brief, lasting] = ["brief/", "lasting/"].map((prefix) =>
    sorted(someNames(200)).map((name) => prefix + name)
  );
  await owner.register([
    ...brief.map((name) => ({ name, linger: "3s" })),
    ...lasting.map((name) => ({ name, linger: "1h" })),
  ]);

  assert.deepEqual(namesIn(await others[0].find({ prefix: "brief/" })), brief);
  await owner.kill();
  // A newcomer makes them move meanwhile.
  const joining = cluster.addPeer();
  await until(async () => {
    const { complete, records } = await others[0].find({ prefix: "brief/" });
    return complete && records.length === 0;
  });
  await joining;

  const [{ peer: hostId }] = await others[0].get("/api/nodes", { all: true, prefix: lasting[0] });
  await cluster.peers.find(({ id }) => id === hostId).kill();
  const answer = await cluster.peers.find(({ id }) => id !== hostId).find({ prefix: "lasting/" });
  assert.deepEqual([answer.complete, namesIn(answer)], [true, lasting]);
});

Deno.test("without signaling the overlay goes on, and an empty server admits a newcomer to it", async () => {
  await using cluster = await Cluster.of(2, { period: "500ms" });
  const [first, second] = cluster.peers;
  await cluster.signaling.kill();
  await first.register(["while/down"]);
  assert.deepEqual(namesIn(await second.find({ name: "while/down" })), ["while/down"]);

  await cluster.startSignaling("--period", "500ms");
  const newcomer = await cluster.addPeer();
  assert.deepEqual(namesIn(await newcomer.find({ prefix: "while" })), ["while/down"]);
  await cluster.untilMembers(3);
});

Deno.test("a peer joins through whichever of its signaling servers is up", async () => {
  await using cluster = await Cluster.of(1, { period: "500ms" });
  const spare = await cluster.start("signal", "--listen", "127.0.0.1:0");
  await spare.kill();
  await cluster.addPeer("--join", spare.url);
  await cluster.untilMembers(2);
});
