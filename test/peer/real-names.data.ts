import assert from "node:assert/strict";
import { join } from "node:path";
import { Cluster } from "../support/cluster.ts";
import { namesIn, sorted } from "../support/readers.ts";
import { runCli } from "../support/run-cli.ts";
import { until } from "../support/until.ts";

Deno.test("the LAPACK names, imported through one of four peer processes, are found from each", async () => {
  const file = join(Deno.env.get("COPPICE_DATA"), "lapack-names.txt");
  const names = sorted(Deno.readTextFileSync(file).split("\n").filter(Boolean));
  await using cluster = await Cluster.of(4);
  assert.equal((await runCli(cluster.peers[0].api, ["import", file])).code, 0);

  const prefixes = new Set(
    names.flatMap((name) => [1, 2, 3].map((length) => name.slice(0, length).toLowerCase())),
  );
  await Promise.all(cluster.peers.map(async (peer) => {
    for (const name of names) assert.deepEqual(namesIn(await peer.find({ name })), [name]);
    for (const prefix of [...prefixes, "q", "zzz"]) {
      const wanted = names.filter((name) => name.toLowerCase().startsWith(prefix));
      const answer = await peer.find({ prefix });
      assert.deepEqual([answer.complete, sorted(namesIn(answer))], [true, wanted]);
    }
  }));
  await until(async () => {
    const counts = (await cluster.peers[1].get("/api/peers")).map(({ nodes }) => nodes);
    return counts.length === 4 && Math.min(...counts) >= counts.reduce((sum, count) => sum + count) / 10;
  });
});
