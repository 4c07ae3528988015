import assert from "node:assert/strict";
import { apiAt } from "../../support/api.ts";
import { consulAt } from "../../support/consul.ts";
import { Cluster } from "../../support/cluster.ts";
import { until } from "../../support/until.ts";
import { startKeyed } from "../gate/support.ts";

const endpointsOf = async (peer, name) => (await peer.find({ name })).records.map(({ endpoint }) => endpoint);

Deno.test("Consul's nodes", async ({ step }) => {
  await using keyed = await startKeyed();
  const [owner, other] = keyed.overlay.peers;
  const token = keyed.invite(["read", "write"]);
  const [agent, elsewhere] = [keyed.api, await keyed.front(other)].map((api) => consulAt(api, token));

  await step("a node's check takes its services from every reader, those that come later too", async () => {
    await owner.register({ name: "early", endpoint: ":1" });
    await other.register({ name: "early", endpoint: ":2" });
    await agent.put("/agent/check/register", { Name: "disk", TTL: "1h" });
    await owner.register([{ name: "early", endpoint: ":1" }, { name: "late", endpoint: ":3" }]);
    assert.deepEqual([await endpointsOf(other, "early"), await endpointsOf(other, "late")], [[":2"], []]);
    const [record] = (await other.find({ name: "late", critical: true })).records;
    assert.match(record.checks[0].output, /node's check "disk" is critical/);

    await owner.register(record);
    await agent.put("/agent/check/pass/disk");
    assert.deepEqual((await other.lookup("late")).records, [{
      name: "late",
      id: ":3",
      endpoint: ":3",
      attrs: {},
      owner: owner.id,
    }]);
    await agent.put("/agent/check/deregister/disk");
  });

  await step("a service's maintenance outlasts its node's", async () => {
    await agent.put("/agent/maintenance?enable=true");
    await agent.put("/agent/service/maintenance/:3?enable=true");
    await agent.put("/agent/maintenance?enable=false");
    assert.deepEqual([(await endpointsOf(other, "early")).length, await endpointsOf(other, "late")], [2, []]);
    assert.deepEqual((await other.find({ prefix: "coppice.node/", critical: true })).records, []);
  });

  await step("an external service is at its node's address for every reader, and moves with it", async () => {
    const register = (Node, Address, Service = undefined) =>
      agent.put("/catalog/register", { Node, Address, Service });
    await register("Ext", "10.0.0.1", { Service: "search", Port: 9200 });
    await register("second", "10.0.0.9", { Service: "search", Port: 9200 });
    await register("ext", "10.0.0.1", { ID: "own", Service: "search", Address: "10.0.0.1", Port: 9300 });
    await register("EXT", "10.0.0.2");
    assert.deepEqual(await endpointsOf(other, "search"), ["10.0.0.1:9300", "10.0.0.2:9200", "10.0.0.9:9200"]);
    assert.deepEqual(Object.keys((await elsewhere.get("/catalog/node/ext")).Services), ["own", "search"]);
    assert.deepEqual(Object.keys(await elsewhere.get("/catalog/services")), ["early", "late", "search"]);
  });

  await step("only the peer that speaks for a node changes it", async () => {
    const { name } = owner.core.overlay.members.self;
    for (const [route, Node] of [["register", "ext"], ["deregister", "ext"], ["register", name]]) {
      const { status, body } = await elsewhere.call("PUT", `/catalog/${route}`, {
        Node,
        Address: "10.9.9.9",
      });
      assert.deepEqual([status, body.includes(name)], [403, true]);
    }
    await other.register({ name: `coppice.node/${owner.id}`, id: "node", checks: [{ ttl: "1h" }] });
    assert.equal((await elsewhere.get("/health/service/early?passing")).length, 2);
  });

  await step("a token for some names cannot touch a node", async () => {
    const confinedToken = keyed.invite(["write"], { prefixes: ["search"] });
    const confined = consulAt(keyed.api, confinedToken);
    const writes = [
      ["/agent/maintenance?enable=true"],
      ["/agent/check/register", { Name: "down", TTL: "1h" }],
      ["/catalog/register", { Node: "ext", Address: "10.6.6.6" }],
      ["/catalog/deregister", { Node: "ext" }],
      ["/catalog/register", { Node: "ext", SkipNodeUpdate: true, Service: { Service: "search" } }],
    ];
    const attrs = { "coppice.node": "ext" };
    assert.equal(
      (await confined.call("PUT", "/agent/service/register", { Name: "search", Meta: attrs })).status,
      400,
    );
    await assert.rejects(apiAt(keyed.api, confinedToken).register([{ name: "search", attrs }]), {
      status: 403,
    });
    for (const write of writes) assert.equal((await confined.call("PUT", ...write)).status, 403, write[0]);
    assert.equal((await endpointsOf(other, "search")).length, 3);
  });

  await step("a node is no target for Prometheus, and its services outlive its record", async () => {
    const groups = await apiAt(keyed.api, token).get("/api/prometheus");
    assert.deepEqual(groups.flatMap(({ targets }) => targets).filter((target) => !target.includes(":")), []);
    await owner.deregister("coppice.node/second");
    const entries = await elsewhere.get("/health/service/search");
    assert.equal(entries.find(({ Node }) => Node.Node === "second").Service.Address, "10.0.0.9");
  });

  await step("a check's id is one check on its node, whatever it looks like", async () => {
    const checksOf = async (path) =>
      (await agent.get(path)).map(({ CheckID, Status }) => `${CheckID} ${Status}`).sort();
    const register = (Check) =>
      agent.put("/catalog/register", { Node: "ext", SkipNodeUpdate: true, Service: { Service: "a" }, Check });
    await register({ CheckID: "c", Status: "critical" });
    await register({ CheckID: "c", Status: "passing", ServiceID: "a" });
    assert.deepEqual(await checksOf("/health/node/ext"), ["c passing"]);

    const web = { Name: "web", Check: { TTL: "1h" } };
    await agent.put("/agent/service/register", web);
    await agent.put("/agent/check/register", { ID: "1", Name: "extra", ServiceID: "web", TTL: "2h" });
    await agent.put("/agent/check/pass/1");
    await agent.put("/agent/service/register", web);
    assert.deepEqual(await checksOf("/health/checks/web"), ["1 passing", "service:web critical"]);
  });

  await step("a bad registration names its fault, and stores nothing", async () => {
    const node = { Node: "new", Address: "10.0.0.3" };
    const mistakes = [
      [/Node/, { Address: "10.0.0.3" }],
      [/Address/, { Node: "new" }],
      [/Address/, { ...node, Address: "http://a" }],
      [/Port/, { ...node, Service: { Service: "a", Port: -1 } }],
      [/Status/, { ...node, Check: { Name: "a", Status: "fine" } }],
      [/service ID "none"/, { ...node, Check: { Name: "a", ServiceID: "none" } }],
      [/dc2/, { ...node, Datacenter: "dc2" }],
    ];
    for (const [cause, body] of mistakes) {
      assert.match((await agent.call("PUT", "/catalog/register", body)).body, cause);
    }
    assert.equal(await agent.get("/catalog/node/new"), null);
  });

  await step("checks that were registered apart stay with their service, up to the limit", async () => {
    const register = (query = "") =>
      agent.put(`/agent/service/register${query}`, { Name: "job", Check: { TTL: "1h" } });
    const add = (Name) => agent.call("PUT", "/agent/check/register", { Name, ServiceID: "job", TTL: "1h" });
    const count = async () => (await elsewhere.get("/health/checks/job")).length;
    await register();
    const added = await Promise.all(Array.from({ length: 16 }, (_, at) => add(`check ${at}`)));
    assert.deepEqual(added.map(({ status }) => status).filter((status) => status !== 200), [413]);
    await register();
    assert.equal(await count(), 16);
    await register("?replace-existing-checks=true");
    assert.equal(await count(), 1);
  });
});

Deno.test("nodes, their health and their meta last as long as a data folder", async () => {
  await using cluster = await Cluster.of(0);
  const start = (...args) => cluster.addPeer("--name", "n1", "--data", data, ...args);
  const data = cluster.folder();
  const first = await start("--node-meta", "rack=7");
  await consulAt(first.api).put("/catalog/register", {
    Node: "ext",
    Address: "10.0.0.1",
    Service: { Service: "db" },
  });
  await first.register(["web"]);
  await consulAt(first.api).put("/agent/maintenance?enable=true");
  await first.kill();

  const second = await start();
  const agent = consulAt(second.api);
  await until(async () => (await second.find({})).complete);
  assert.deepEqual((await agent.get("/catalog/nodes")).map(({ Node, Meta }) => [Node, Meta]), [["n1", {}], [
    "ext",
    {},
  ]]);
  assert.deepEqual([await endpointsOf(second, "web"), await endpointsOf(second, "db")], [[], ["10.0.0.1"]]);
  await agent.put("/agent/maintenance?enable=false");
  assert.deepEqual(await endpointsOf(second, "web"), [null]);
});
