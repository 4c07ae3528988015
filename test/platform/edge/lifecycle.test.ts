import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { createInvite, createOverlayKey, createRevocation } from "../../../src/auth/overlay-key.ts";
import { workerScript } from "../../../src/cli/build/artifacts.ts";
import { WorkerdProcess } from "../../../src/cli/workerd/process.ts";
import { apiAt } from "../../support/api.ts";
import { Cluster } from "../../support/cluster.ts";
import { freePort } from "../../support/free-port.ts";
import { someNames } from "../../support/names.ts";
import { runCli } from "../../support/run-cli.ts";
import { until } from "../../support/until.ts";
import { descendantsOf, startEdge, untilGone, workerdOf } from "./support.ts";

/** deploy/workerd/config.capnp as a user installs it, but on free ports, kept to loopback, and joining the cluster. */
async function selfHosted({ url, overlay, token }, folder) {
  Deno.mkdirSync(join(folder, "tokens"));
  Deno.writeTextFileSync(join(folder, "tokens/edge.token"), token);
  const workers = join(folder, "node_modules/coppice/dist/workers");
  Deno.mkdirSync(workers, { recursive: true });
  for (const name of ["peer", "signaling"]) {
    Deno.writeFileSync(join(workers, `${name}.js`), await workerScript(name));
  }
  const [signaling, peers] = [`127.0.0.1:${freePort()}`, `127.0.0.1:${freePort()}`];
  const config = Deno.readTextFileSync(new URL("../../../deploy/workerd/config.capnp", import.meta.url))
    .replace("YOUR-OVERLAY-ID", overlay).replace("http://127.0.0.1:7400", url).replace(
      "127.0.0.1:7400",
      signaling,
    )
    .replaceAll("127.0.0.1:7401", peers).replace('["public", "private"]', '["local"]');
  assert.match(config, /allow = \["local"\]/);
  Deno.writeTextFileSync(join(folder, "config.capnp"), config);
  return {
    signaling: `http://${signaling}`,
    peers: `http://${peers}`,
    start: (data) =>
      new WorkerdProcess(
        [
          "serve",
          join(folder, "config.capnp"),
          `--directory-path=data=${data}`,
          `--directory-path=tokens=${folder}/tokens`,
        ],
        {},
        folder,
      ),
  };
}

Deno.test("an edge peer's life", async (t) => {
  const key = createOverlayKey();
  await using cluster = await Cluster.of(1, { key, period: "500ms", peerArgs: ["--capacity", "50000"] });
  const [peer] = cluster.peers;
  const data = cluster.folder();
  const names = someNames(600);
  const edgeArgs = ["--data", data, "--name", "edge-1"];
  let edge = await startEdge(cluster, ...edgeArgs);
  const { id } = await edge.get("/api/status");
  const member = async () => (await peer.get("/api/peers", { all: true })).find((member) => member.id === id);
  const ownedByEdge = async () => (await peer.find({ prefix: "own/" })).records.map(({ owner }) => owner);

  await t.step("its share of the tree follows its capacity", async () => {
    await peer.register(names);
    await until(async () => {
      const [mine, theirs] = [await edge.get("/api/status"), await peer.get("/api/status")];
      return Math.abs(mine.nodes / (mine.nodes + theirs.nodes) - 1 / 3) < 0.1;
    });
  });

  await t.step("it refuses strangers, unknown peers and a folder in use", async () => {
    await assert.rejects(apiAt(edge.url).get("/api/status"), { status: 401 });
    await assert.rejects(edge.named("edge-9").get("/api/status"), { status: 404, code: "not_found" });
    await assert.rejects(edge.post("/stop/guess"), { status: 404 });
    await assert.rejects(edge.register([""]), { status: 400, code: "bad_input" });
    await assert.rejects(edge.post("/api/chaos", { fault: "scramble" }), { code: "chaos_not_allowed" });

    const failures = [
      [[cluster.url, "0", "--data", data], 2, /another edge peer is using the data folder/],
      [[cluster.url, new URL(edge.url).port], 2, /port \d+ on 127.0.0.1 is in use/],
      [[cluster.url, "0", "--name", "a/b"], 2, /name must be/],
      [[`http://127.0.0.1:${freePort()}`, "0"], 3, /cannot reach the signaling server/],
    ];
    await Promise.all(failures.map(async ([[url, port, ...args], status, message]) => {
      const { code, stderr } = await runCli("", ["edge", "--join", url, "--http", port, ...args], {
        env: { COPPICE_TOKEN: cluster.token },
      });
      assert.match(stderr, message);
      assert.deepEqual([code, stderr.trim().split("\n").length], [status, 1]);
    }));
  });

  await t.step("while workerd is killed, others' records stay findable", async () => {
    await edge.register(["own/1", "own/2"]);
    Deno.kill(workerdOf(edge.child.pid).pid, "SIGKILL");
    await until(async () => {
      const { records, complete } = await peer.find({ prefix: "" });
      const found = new Set(records.map(({ name }) => name));
      // Returned rather than thrown, which would only be tried again.
      const lost = complete ? names.filter((name) => !found.has(name)) : [];
      return (lost.length > 0 || (complete && (await member()).state === "dead")) && lost;
    }).then((lost) => assert.deepEqual(lost, []));
    const { code, stderr } = await edge.finished;
    assert.match(stderr, /workerd ended unexpectedly \(SIGKILL\)/);
    assert.equal(code, 3);
  });

  await t.step(
    "its alarm brings it back with no request, under the same id and with its records",
    async () => {
      const deployment = await selfHosted(cluster, cluster.folder());
      await using _workerd = deployment.start(data);
      await until(async () => (await member()).state === "alive");
      await until(async () => (await ownedByEdge()).length === 2);
      assert.deepEqual(await ownedByEdge(), [id, id]);

      const revived = apiAt(deployment.peers, cluster.token);
      assert.deepEqual(await revived.request("DELETE", "/api/records", { name: "own/2" }), { removed: 1 });
      assert.match(await (await fetch(deployment.signaling)).text(), /<title>/);
    },
  );

  await t.step("on Ctrl-C it says goodbye, and its records wait for it", async () => {
    edge = await startEdge(cluster, ...edgeArgs);
    assert.equal((await edge.get("/api/status")).id, id);
    const started = descendantsOf(edge.child.pid);
    for (const { pid } of started) Deno.kill(pid, "SIGINT");
    assert.equal((await edge.stop("SIGINT")).code, 0);
    await untilGone(started);
    await until(async () => (await member()).state === "left");
    assert.deepEqual(await ownedByEdge(), [id]);
  });

  await t.step(
    "it reads its token's file again when it needs another, and ends a revoked bearer's watch",
    async () => {
      const file = join(cluster.folder(), ".edge token");
      const [first, second, bearer] = [0, 1, 2].map(() => createInvite(key, { rights: ["host", "write"] }));
      const revoke = (token) => peer.post("/api/revoke", { revocation: createRevocation(key, token) });
      Deno.writeTextFileSync(file, first);
      edge = await startEdge(cluster, "--token-file", file);
      const watch = await fetch(`${edge.url}/api/watch?name=none`, {
        headers: { authorization: `Bearer ${bearer}` },
      });
      await revoke(bearer);
      assert.match(await watch.text(), /event: error\n.*revoked/);

      await revoke(first);
      await until(async () => (await edge.get("/api/status")).lapsed);
      Deno.writeTextFileSync(file, second);
      await until(() => edge.register(["renewed"]));
      await until(async () => (await peer.find({ name: "renewed" })).records.length === 1);
      await edge.stop();
    },
  );

  await t.step("when the command is killed, workerd and its scratch folder go too", async () => {
    edge = await startEdge(cluster);
    const started = descendantsOf(edge.child.pid);
    const scratch = dirname(/serve (.*config\.capnp)/.exec(workerdOf(edge.child.pid).command)[1]);
    const shown = [
      Deno.readTextFileSync(join(scratch, "config.capnp")),
      ...started.map(({ command }) => command),
    ];
    assert.ok(!shown.join().includes(cluster.token.split("~")[1]), "the token is in a file or an argument");
    await edge.stop("SIGKILL");
    await untilGone(started);
    assert.throws(() => Deno.statSync(scratch), Deno.errors.NotFound);
  });
});
