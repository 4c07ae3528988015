import assert from "node:assert/strict";
import { Cluster } from "../support/cluster.ts";
import { runCli } from "../support/run-cli.ts";

Deno.test("a server that cannot start says why in one line, and harms nothing", async (t) => {
  await using cluster = await Cluster.of(0, { period: "500ms" });
  const folder = cluster.folder();
  const running = await cluster.addPeer("--data", folder);
  await running.register(["kept"]);
  const gone = await cluster.start("signal", "--listen", "127.0.0.1:0");
  await gone.kill();
  const taken = new URL(running.api).host;
  const peer = (...args) => ["peer", "--join", cluster.url, "--http", "127.0.0.1:0", ...args];

  const cases = [
    ["a signaling port in use", ["signal", "--listen", taken], 2, /port \d+ on 127.0.0.1 is in use/],
    ["an API port in use", peer("--http", taken), 2, /is in use/],
    ["a link port in use", peer("--listen", taken), 2, /is in use/],
    ["an address that is none", peer("--http", "here:there"), 2, /--http must be an address such as/],
    [
      "no signaling server",
      ["peer", "--join", gone.url, "--http", "0"],
      3,
      /cannot reach the signaling server/,
    ],
    [
      "a peer's API given for signaling",
      ["peer", "--join", running.api, "--http", "0"],
      3,
      /signaling server/,
    ],
    ["a data folder in use", peer("--data", folder), 2, /another peer is using the data folder/],
    ["a file for a data folder", peer("--data", `${folder}/coppice.db`), 2, /cannot use the data folder/],
    ["a period without a unit", ["signal", "--listen", "0", "--period", "soon"], 2, /period/],
  ];
  for (const [name, args, exit, message] of cases) {
    await t.step(name, async () => {
      const { code, stdout, stderr } = await runCli("", args);
      assert.match(stderr, /^error: [^\n]+\n$/);
      assert.match(stderr, message);
      assert.deepEqual([code, stdout], [exit, ""]);
    });
  }
  await running.register(["still-writable"]);
  assert.equal((await running.find({ prefix: "" })).records.length, 2);
  assert.equal((await running.get("/api/peers", { all: true })).length, 1);
});
