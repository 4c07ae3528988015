import assert from "node:assert/strict";
import { join } from "../../../src/platform/entries/server.ts";
import { Cluster } from "../../support/cluster.ts";
import { FaultyNetwork } from "../../support/faulty-network.ts";
import { startService } from "../../support/fronts.ts";
import { runCli } from "../../support/run-cli.ts";
import { until } from "../../support/until.ts";

Deno.test("three processes across delayed links", async ({ step }) => {
  await using cluster = await Cluster.of(0, { period: "1s" });
  await using network = new FaultyNetwork();
  await using stack = new AsyncDisposableStack();
  const sites = await Promise.all(
    ["here", "near", "far"].map((name) => network.addPeer(cluster, "--name", name, "--dns=127.0.0.1:0")),
  );
  const [here, near, far] = sites;
  await cluster.untilMembers(3);
  const services = sites.map((_, i) => stack.use(startService(String(i))));
  await Promise.all(
    sites.map((site, i) => site.register([{ name: "web", id: `${i}`, endpoint: services[i].url }])),
  );
  // Whoever is not one of the three is beside the first.
  const placeOf = (id) => id === far.id ? 120 : id === near.id ? 40 : 0;
  network.delayMs = (from, to) => Math.abs(placeOf(from) - placeOf(to));

  await step("near puts the sites in their order within ten periods", async () => {
    await here.untilPeriodsPass(9);
    const order = async (site) =>
      (await site.find({ name: "web", near: true })).records.map(({ id }) => id).join();
    assert.deepEqual(await Promise.all(sites.map(order)), ["0,1,2", "1,0,2", "2,1,0"]);
    const { stdout } = await runCli(here.api, ["peers"]);
    assert.match(stdout, /ZONE +RTT\n/);
    assert.match(stdout, /^far .* far +\d{3} ms$/m);
  });

  await step("Consul's near measures from the agent, or from a node", async () => {
    const order = async (near) =>
      (await here.get("/v1/health/service/web", { near })).map(({ Service }) => Service.ID).join();
    assert.deepEqual([await order("_agent"), await order("far")], ["0,1,2", "2,1,0"]);
    assert.deepEqual((await far.get("/v1/catalog/nodes", { near: "_agent" })).map(({ Node }) => Node), [
      "far",
      "near",
      "here",
    ]);
  });

  await step("a guest's pool keeps to its zone, leaves when that fails, and comes back", async () => {
    // The zone is given too, since a busy machine can take longer than a zone's radius to answer.
    await using guest = await join(cluster.url, { host: false, transport: "websocket", zone: "here" });
    await until(async () => (await guest.peers()).find(({ id }) => id === far.id).rtt > 200);
    await using pool = await guest.pool("web");
    const call = async () => (await pool.fetch("/")).text();
    const shareOf = async (id) => {
      let count = 0;
      for (let calls = 0; calls < 100; calls++) count += await call() === id;
      return count / 100;
    };
    await until(async () => await call() === "0");
    assert.ok(await shareOf("0") >= 0.95);
    services[0].status = 503;
    await until(() => pool.fetch("/").then((response) => response.text()).then(() => pool.pick().id === "1"));
    assert.equal(await shareOf("0"), 0);
    services[0].status = 200;
    await until(async () => await call() === "0");
    assert.ok(await shareOf("0") >= 0.95);
  });
});
