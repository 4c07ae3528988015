import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { Cluster } from "../../support/cluster.ts";
import { FaultyNetwork } from "../../support/faulty-network.ts";
import { someNames } from "../../support/names.ts";
import { keepAsking, namesIn, sorted } from "../../support/readers.ts";
import { DENO_RUN } from "../../support/run-cli.ts";
import { until } from "../../support/until.ts";

const PERIOD_MS = 500;
const STEPPING_DATE = fileURLToPath(new URL("../../support/stepping-date.ts", import.meta.url));

Deno.test("four peer processes on a faulty network", async (t) => {
  await using network = new FaultyNetwork();
  await using cluster = await Cluster.of(0, { period: `${PERIOD_MS}ms` });
  cluster.launcher = [...DENO_RUN, "--preload", STEPPING_DATE];
  const peers = await Promise.all([0, 1, 2, 3].map(() => network.addPeer(cluster)));
  await cluster.untilMembers(4);
  const [a, b, c, d] = peers;
  const names = sorted(someNames(300));
  await a.register([...names, { name: "~withdrawn", linger: "1h" }, { name: "~renewed", ttl: "30m" }]);
  const evictionsBy = (peer) =>
    [...peer.output.stderr.matchAll(/member lost peer=(\w+)/g)].map(([, id]) => id);

  await t.step("take no notice of a wall clock that steps by an hour", async () => {
    await using _ = keepAsking(
      async () => assert.equal((await c.find({ prefix: "" })).records.length, 302),
      50,
    );
    for (let step = 0; step < 2; step++) {
      for (const peer of [a, b]) peer.child.kill("SIGUSR2");
      await a.untilPeriodsPass(3);
    }
    assert.deepEqual(peers.flatMap(evictionsBy), []);
  });

  for (
    const [ailment, delayMs] of [
      ["is slow", (from, to) => from === d.id || to === d.id ? 1.5 * PERIOD_MS : 0],
      ["hears nothing", (_, to) => to === d.id ? Infinity : 0],
    ]
  ) {
    await t.step(`evict no healthy peer when one ${ailment}`, async () => {
      network.delayMs = delayMs;
      await a.untilPeriodsPass(10);
      network.mend();
      await cluster.untilMembers(4);
      assert.deepEqual([a, b, c].flatMap(evictionsBy).filter((id) => id !== d.id), []);
    });
  }

  await t.step("serve on both sides of a long partition, and heal into one tree", async () => {
    network.split([a, b]);
    await cluster.untilMembers(2);
    // Shows that the steps above would have seen an eviction.
    await until(() => evictionsBy(a).includes(c.id));
    await a.request("DELETE", "/api/records", { name: "~withdrawn" });
    await c.register(["~far-side"]);
    const left = await b.find({ prefix: "" });
    assert.deepEqual([left.complete, left.unreachable, namesIn(left)], [true, 2, [...names, "~renewed"]]);
    // The default linger is the longest timeout that there is.
    await until(async () => (await d.find({ prefix: "", to: "~" })).records.length === 0);

    network.mend();
    await cluster.untilMembers(4);
    const all = [...names, "~far-side", "~renewed"];
    await d.untilLegitimate(all);
    for (const peer of peers) assert.deepEqual(namesIn(await peer.find({ prefix: "" })), all);
  });
});
