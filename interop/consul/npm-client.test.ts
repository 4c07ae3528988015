/** The npm `consul` client, as it is published, against two peer processes. */
import assert from "node:assert/strict";
import Consul from "consul";
import { startKeyed } from "../../test/api/gate/support.ts";
import { Cluster } from "../../test/support/cluster.ts";
import { startService } from "../../test/support/fronts.ts";
import { until } from "../../test/support/until.ts";

function clientOf({ api }, token) {
  const { hostname: host, port } = new URL(api);
  return new Consul({ host, port: Number(port), defaults: { token } });
}

const idsIn = (entries) => entries.map(({ Service }) => Service.ID).sort().join();

/** Keeps the ids of the passing instances, once for each change that the client reports. */
function watchPassing(consul, service) {
  const watch = consul.watch({ method: consul.health.service, options: { service, passing: true } });
  const [seen, errors] = [[], []];
  watch.on("change", (entries) => seen.push(idsIn(entries))).on("error", (error) => errors.push(error));
  return {
    seen,
    errors,
    untilSees: (ids) => until(() => seen.at(-1) === ids),
    [Symbol.dispose]: () => watch.end(),
  };
}

Deno.test("the consul client", async ({ step }) => {
  await using cluster = await Cluster.of(2);
  const [here, there] = cluster.peers.map((peer) => clientOf(peer, "left over from Consul"));
  const passing = async (service, tag) => idsIn(await there.health.service({ service, tag, passing: true }));

  await step("registers on one peer, and resolves from another", async () => {
    const db = { name: "db", address: "127.0.0.1", meta: { version: "1.10" } };
    await here.agent.service.register({ ...db, id: "db-1", port: 5432, tags: ["primary", "eu"] });
    await here.agent.service.register({ ...db, id: "db-2", port: 5433, tags: ["eu"] });

    assert.deepEqual([await passing("db"), await passing("db", "primary")], ["db-1,db-2", "db-1"]);
    assert.deepEqual(await there.catalog.service.list(), { db: ["eu", "primary"] });
    const [primary] = await there.catalog.service.nodes({ service: "db", tag: "primary" });
    assert.deepEqual(
      [primary.ServiceAddress, primary.ServicePort, primary.ServiceMeta, primary.Node],
      ["127.0.0.1", 5432, db.meta, (await here.agent.self()).Config.NodeName],
    );
    assert.deepEqual(Object.keys(await here.agent.service.list()), ["db-1", "db-2"]);
    assert.deepEqual(await there.agent.service.list(), {});
    assert.equal((await there.catalog.node.list()).length, 2);
    assert.deepEqual(await there.catalog.datacenters(), ["dc1"]);
  });

  await step("shares its services with Coppice's own API, both ways", async () => {
    const { records } = await cluster.peers[1].find({ name: "db", where: "version=1.10" });
    assert.deepEqual(records.map(({ endpoint }) => endpoint), ["127.0.0.1:5432", "127.0.0.1:5433"]);
    await cluster.peers[0].register([{ name: "render/eu", endpoint: "wss://gpu.test" }]);
    const [{ Service }] = await there.health.service("render/eu");
    assert.deepEqual([Service.Address, Service.Port], ["gpu.test", 443]);
  });

  await step("watches a failing check take an instance out, and recovery put it back", async () => {
    await using steady = startService();
    await using flaky = startService();
    const register = (id, { url, port }) =>
      here.agent.service.register({ name: "web", id, port, check: { http: url, interval: "100ms" } });
    using watch = watchPassing(there, "web");
    await watch.untilSees("");
    await register("steady", steady);
    await watch.untilSees("steady");
    await register("flaky", flaky);
    await watch.untilSees("flaky,steady");

    flaky.status = 500;
    await watch.untilSees("steady");
    const failed = (await there.health.checks("web")).find(({ ServiceID }) => ServiceID === "flaky");
    assert.deepEqual([failed.Status, failed.Output], ["critical", "HTTP 500"]);
    flaky.status = 200;
    await watch.untilSees("flaky,steady");

    await here.agent.service.deregister("steady");
    await watch.untilSees("flaky");
    await here.agent.service.deregister("flaky");
    await watch.untilSees("");
    assert.deepEqual(watch.seen, ["", "steady", "flaky,steady", "steady", "flaky,steady", "flaky", ""]);
    assert.deepEqual(watch.errors, []);
  });

  await step("reports to a TTL check, and uses maintenance", async () => {
    await here.agent.service.register({ name: "job", check: { ttl: "1h" } });
    for (const [report, expected] of [["pass", "job"], ["warn", ""], ["fail", ""], ["pass", "job"]]) {
      await here.agent.check[report]({ id: "service:job", note: "from the job" });
      assert.equal(await passing("job"), expected, report);
    }
    await here.agent.service.maintenance({ id: "job", enable: true, reason: "a new disk" });
    assert.equal(await passing("job"), "");
    await here.agent.service.maintenance({ id: "job", enable: false });
    assert.equal(await passing("job"), "job");
  });

  await step("is told in words what is not supported", async () => {
    const script = { name: "no", check: { args: ["true"], interval: "1s" } };
    for (
      const ask of [here.kv.get("a"), here.session.create(), here.agent.service.register(script)].map(settled)
    ) {
      const { statusCode, message } = await ask;
      assert.equal(statusCode, 501);
      assert.match(message, /not supported/);
    }
  });
});

Deno.test("the consul client's token is a Coppice token, and a service needs only the right to write", async () => {
  await using keyed = await startKeyed();
  const service = clientOf(keyed, keyed.invite(["write"], { prefixes: ["web"] }));
  const reader = clientOf(keyed, keyed.invite(["read"]));
  const passing = async () => idsIn(await reader.health.service({ service: "web", passing: true }));
  await clientOf(keyed, keyed.invite(["write"])).agent.service.register("db");

  await service.agent.service.register({ name: "web", check: { ttl: "1h" } });
  await service.agent.check.pass("service:web");
  assert.equal(await passing(), "web");

  const refusals = await Promise.all([
    clientOf(keyed).catalog.service.list(),
    service.catalog.service.list(),
    service.agent.service.deregister("db"),
    service.agent.service.register({ name: "web", id: "db" }),
    reader.agent.check.fail("service:web"),
  ].map(settled));
  assert.deepEqual(refusals.map(({ statusCode }) => statusCode), [401, 403, 403, 403, 403]);
  assert.equal(await passing(), "web");

  await service.agent.service.deregister("web");
  assert.deepEqual(await reader.catalog.service.list(), { db: [] });
});

function settled(request) {
  return request.then(() => assert.fail("it was accepted"), (error) => error);
}
