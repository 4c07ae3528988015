import assert from "node:assert/strict";
import * as dns from "dns-packet";
import { Resolver } from "../../src/api/dns/resolve.ts";
import { reply } from "../../src/platform/deno/dns-wire.ts";
import { startApiPeer } from "../support/in-process.ts";
import { overlayAcross } from "../support/regions.ts";
import { runCli } from "../support/run-cli.ts";

Deno.test("counts, orders and weights, by HTTP and the commands", async ({ step }) => {
  await using peer = await startApiPeer();
  const cli = async (args, options) => (await runCli(peer.api, args, options)).stdout;
  await peer.register([
    { name: "MySQL", attrs: { os: "bsd", cores: 8 } },
    { name: "pgsql", attrs: { os: "bsd", cores: "16" } },
    "web",
  ]);

  await step("count and find take the new fields", async () => {
    assert.deepEqual(await peer.get("/api/count", { contains: "SQL", by: "os" }), {
      count: 2,
      complete: true,
      unreachable: 0,
      groups: { bsd: 2 },
    });
    const [all, byOs, top] = await Promise.all(
      [["count"], ["count", "--by", "os"], [
        "find",
        "--order-by",
        "-cores",
        "--contains",
        "sql",
        "--limit",
        "1",
      ]].map((args) => cli(args)),
    );
    assert.deepEqual([all, byOs], ["3\n", "OS   COUNT\nbsd  2\n-    1\n"]);
    assert.match(top, /^NAME.*\npgsql .*\n$/);
  });

  await step("Consul's Weights are a record's weights, and outlast an export or a saved answer", async () => {
    const service = { Name: "heavy", Port: 80, Weights: { Passing: 10, Warning: 2 } };
    const put = (body) =>
      fetch(`${peer.api}/v1/agent/service/register`, { method: "PUT", body: JSON.stringify(body) });
    assert.equal((await put(service)).status, 200);
    assert.match(
      await (await put({ ...service, Weights: { Passing: -1 } })).text(),
      /weight Passing must be/,
    );
    const { records: [{ weight, warningWeight, attrs }] } = await peer.find({ name: "heavy" });
    assert.deepEqual([weight, warningWeight, attrs], [10, 2, {}]);

    const saved = await Promise.all([
      cli(["export", "heavy", "--format", "csv"]),
      cli(["lookup", "heavy", "--near", "--json"]),
    ]);
    for (const input of [...saved, JSON.stringify({ service })]) {
      await peer.request("DELETE", "/api/records", { name: "heavy" });
      await cli(["import", "-"], { input });
      const [{ Service }] = await peer.get("/v1/health/service/heavy");
      assert.deepEqual([Service.Weights, Service.Meta], [service.Weights, {}], input);
    }
    await assert.rejects(peer.register([{ name: "x", weight: 1.5 }]), {
      message: /weight must be a whole number/,
    });
    await assert.rejects(peer.register([{ name: "x", zone: "eu" }]), { message: /unknown field "zone"/ });
  });
});

Deno.test("DNS gives weights in SRV, and can answer nearest first", async () => {
  const { sim, run } = await overlayAcross(["eu", "asia", "us", "eu"]);
  for (const [i, peer] of sim.peers.entries()) {
    await run(peer.register({ name: "web", endpoint: `10.0.0.${i}:${80 + i}`, weight: i + 1 }));
  }
  const ask = async (options) => {
    const query = dns.encode({ questions: [{ name: "web.service.consul", type: "SRV" }] });
    const { answers } = dns.decode(await run(reply(new Resolver(sim.peers[0], options), query, "tcp")));
    return answers.map(({ data: { priority, weight, port } }) => `${priority} ${weight} ${port}`);
  };
  assert.deepEqual((await ask()).sort(), ["1 1 80", "1 2 81", "1 3 82", "1 4 83"]);
  assert.deepEqual(await ask({ near: true }), ["1 1 80", "1 4 83", "2 3 82", "2 2 81"]);
});
