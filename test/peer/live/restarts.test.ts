import assert from "node:assert/strict";
import { Cluster } from "../../support/cluster.ts";
import { someNames } from "../../support/names.ts";
import { keepAsking, namesIn, sorted } from "../../support/readers.ts";
import { DENO_RUN } from "../../support/run-cli.ts";
import { until } from "../../support/until.ts";

Deno.test("three peers with data folders", async (t) => {
  await using cluster = await Cluster.of(0, { period: "500ms" });
  const folders = [cluster.folder(), cluster.folder(), cluster.folder()];
  const start = (i) => cluster.addPeer("--data", folders[i]);
  let peers = await Promise.all([0, 1, 2].map(start));
  const acknowledged = [];

  await t.step("all killed in the middle of writes come back with every acknowledged record", async () => {
    await peers[0].register(["withdrawn"]);
    await peers[0].request("DELETE", "/api/records", { name: "withdrawn" });
    const waiting = someNames(20_000);
    const write = async (peer) => {
      for (let batch; (batch = waiting.splice(0, 3)).length > 0; acknowledged.push(...batch)) {
        await peer.register(batch.map((name) => ({ name, linger: "0s" })));
      }
    };
    const writers = Promise.allSettled([...peers, ...peers].map(write));
    await until(() => acknowledged.length > 600);
    await Promise.all(peers.map((peer) => peer.kill()));
    await writers;

    const ids = peers.map(({ id }) => id);
    peers = await Promise.all([0, 1, 2].map(start));
    await cluster.untilMembers(3, peers);
    assert.deepEqual(peers.map(({ id }) => id), ids);
    const found = new Set(namesIn(await peers[1].find({ prefix: "" })));
    assert.deepEqual(acknowledged.filter((name) => !found.has(name)), []);
    assert.ok(!found.has("withdrawn"));
  });

  await t.step("restarted one by one fail no lookup, though the records have no linger", async () => {
    for (const i of [0, 1, 2]) {
      const askers = peers.filter((_, j) => j !== i);
      await using _ = keepAsking(async (turn) => {
        const name = acknowledged[turn * 37 % acknowledged.length];
        const answer = await askers[turn % 2].find({ name });
        assert.deepEqual([answer.complete, namesIn(answer), answer.unreachable], [true, [name], 0]);
      }, 2);
      assert.equal((await peers[i].stop()).code, 0);
      // Long enough for the records to lapse, but for the restart grace.
      if (i === 0) await askers[0].untilPeriodsPass(4);
      peers[i] = await start(i);
      await cluster.untilMembers(3, peers);
    }
  });

  await t.step("find each other again without signaling", async () => {
    await cluster.signaling.kill();
    await peers[2].kill();
    await cluster.untilMembers(2, peers.slice(0, 2));
    peers[2] = await start(2);
    await cluster.untilMembers(3, peers);
  });
});

Deno.test("a full disk refuses a registration clearly, and what was acknowledged stays", async () => {
  await using cluster = await Cluster.of(0, { period: "500ms" });
  const folder = cluster.folder();
  // The limit is for the peer alone: the cache of compiled code was filled by the signaling server's start.
  cluster.launcher = [
    "bash",
    "-c",
    `trap "" XFSZ; ulimit -f 400; exec "$@"`,
    "-",
    ...DENO_RUN,
    "--no-code-cache",
  ];
  const cramped = await cluster.addPeer("--data", folder);
  const acknowledged = [];
  const fill = async () => {
    for (const name of someNames(2000)) {
      await cramped.register([{ name, attrs: { padding: "x".repeat(4000) } }]);
      acknowledged.push(name);
    }
  };
  await assert.rejects(fill, {
    status: 507,
    code: "storage_failed",
    message: /coppice\.db.*free some space/,
  });
  assert.ok(acknowledged.length > 0);
  assert.deepEqual(namesIn(await cramped.find({ prefix: "" })), sorted(acknowledged));

  await cramped.kill();
  cluster.launcher = undefined;
  const roomy = await cluster.addPeer("--data", folder);
  assert.deepEqual(namesIn(await roomy.find({ prefix: "" })), sorted(acknowledged));
});
