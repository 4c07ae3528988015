import assert from "node:assert/strict";
import { consulAt } from "../../support/consul.ts";
import { startFronts, startService, withholdVouching } from "../../support/fronts.ts";
import { until } from "../../support/until.ts";

const call = ({ api }, ...request) => consulAt(api, "any").call(...request);

Deno.test("Consul's API", async (t) => {
  await using started = await startFronts(2);
  const [a, b] = started.fronts;
  const put = async (path, body) => {
    const answer = await call(a, "PUT", `/agent${path}`, body);
    assert.equal(answer.status, 200, answer.body);
  };
  const get = async (path, front = b) => (await call(front, "GET", path)).body;
  const idsOf = async (query) => (await get(`/health/service/${query}`)).map(({ Service }) => Service.ID);

  await t.step("shows services both ways", async () => {
    await put("/service/register", {
      ID: "w1",
      Name: "web",
      Port: 80,
      Tags: ["a", "b"],
      Meta: { v: "1.10" },
    });
    await b.register([
      { name: "WEB", id: "w2", endpoint: "https://w.example", attrs: { tags: "b,c" } },
      "db/eu",
    ]);
    const found = (await b.find({ name: "web", where: "v" })).records;
    assert.deepEqual(found, [
      { name: "web", id: "w1", endpoint: ":80", attrs: { v: "1.10", tags: "a,b" }, owner: a.peer.id },
    ]);
    assert.deepEqual(Object.values(await get("/catalog/services")), [[], ["a", "b", "c"]]);
    const [w2] = await get("/catalog/service/web?tag=c");
    assert.deepEqual([w2.ServiceAddress, w2.ServicePort, w2.Address], ["w.example", 443, "127.0.0.1"]);
    assert.deepEqual(await idsOf("web?tag=a&tag=b"), ["w1"]);
    assert.deepEqual([await idsOf("db/eu"), await idsOf("db%2Feu"), await idsOf("none")], [["db/eu"], [
      "db/eu",
    ], []]);
    assert.deepEqual(Object.keys(await get("/agent/services", a)), ["w1"]);
    assert.equal((await get("/catalog/nodes")).length, 2);
    assert.deepEqual(await get("/catalog/datacenters"), [(await get("/agent/self")).Config.Datacenter]);
  });

  await t.step("takes an id for one service, whatever its name", async () => {
    await put("/service/register", { ID: "one", Name: "old" });
    await put("/service/register", { ID: "one", Name: "new" });
    assert.deepEqual([await idsOf("old"), await idsOf("new")], [[], ["one"]]);
    await put("/service/deregister/one");
    await put("/service/deregister/one");
    assert.deepEqual(await idsOf("new"), []);
  });

  await t.step("follows pass, warn, fail and maintenance", async () => {
    const Check = { TTL: "1h0m0s", Args: null, HTTP: "", Interval: "0s", Header: {}, TLSSkipVerify: false };
    await put("/service/register", { Name: "job", Check });
    const states = async () => [
      (await get("/health/service/job"))[0].Checks.at(-1).Status,
      (await idsOf("job?passing")).length,
    ];
    assert.deepEqual(await states(), ["critical", 0]);
    for (
      const [verb, ...expected] of [["warn", "warning", 0], ["fail", "critical", 0], ["pass", "passing", 1]]
    ) {
      await put(`/check/${verb}/service:job?note=${verb}ed`);
      assert.deepEqual(await states(), expected);
    }
    assert.equal((await get("/agent/checks", a))["service:job"].Output, "passed");
    await put("/service/maintenance/job?enable=true&reason=disk");
    await put("/service/register", { Name: "job", Check });
    assert.deepEqual(await states(), ["critical", 0]);
    await put("/service/maintenance/job?enable=false");
    assert.deepEqual(await states(), ["passing", 1]);
    assert.equal((await call(b, "PUT", "/agent/check/pass/service:job")).status, 404);
  });

  await t.step("moves an index only when the answer moves", async () => {
    const path = "/health/service/web?tag=a";
    const { index } = await call(b, "GET", path);
    const quiet = call(b, "GET", `${path}&index=${index}&wait=300ms`);
    const blocked = call(b, "GET", `${path}&index=${index}&wait=1m`);
    await put("/service/register", {
      ID: "w1",
      Name: "web",
      Port: 80,
      Tags: ["a", "b"],
      Meta: { v: "1.10" },
    });
    await put("/service/register", { ID: "untagged", Name: "web" });
    assert.equal((await quiet).index, index);
    await put("/service/deregister/w1");
    assert.deepEqual((await blocked).body, []);
    assert.ok((await blocked).index > index);
    assert.equal((await call(b, "GET", `${path}&index=${2 ** 50}`)).index, (await blocked).index);
  });

  await t.step(
    "wakes the list of services when one gets another instance, with one watch for all who wait",
    async () => {
      const { index, body } = await call(b, "GET", "/catalog/services");
      const blocked = [1, 2, 3].map(() => call(b, "GET", `/catalog/services?index=${index}&wait=1m`));
      await until(() => b.peer.core.registry.watches.size === 1);
      await put("/service/register", { ID: "second", Name: "job" });
      for (const answer of await Promise.all(blocked)) {
        assert.deepEqual(
          [answer.index > index, answer.body],
          [true, body],
        );
      }
      await until(() => b.peer.core.registry.watches.size === 0);
    },
  );

  await t.step("ends the watch of a client that has gone", async () => {
    const { watches } = b.peer.core.registry;
    const { index } = await call(b, "GET", "/catalog/services");
    const leaving = new AbortController();
    const blocked = call(b, "GET", `/catalog/services?index=${index}`, undefined, leaving.signal);
    await until(() => watches.size === 1);
    leaving.abort();
    await assert.rejects(blocked);
    await until(() => watches.size === 0);
  });

  await t.step("says what it does not support, and registers none of it", async () => {
    const paths = [
      "/kv/a",
      "/session/list",
      "/connect/ca/roots",
      "/catalog/services?dc=dc2",
    ];
    for (const path of paths) {
      const { status, body } = await call(a, "GET", path);
      assert.deepEqual([status, /not supported/.test(body)], [501, true]);
    }
    for (
      const extra of [{ Check: { Args: ["true"] } }, { Checks: [{ H2PING: "a:1" }] }, {
        Kind: "connect-proxy",
      }]
    ) {
      assert.equal((await call(a, "PUT", "/agent/service/register", { Name: "no", ...extra })).status, 501);
    }
    for (const bad of [undefined, [], {}, { Name: "no", Port: -1 }, { Name: "no", Check: { TTL: "soon" } }]) {
      assert.equal((await call(a, "PUT", "/agent/service/register", bad)).status, 400);
    }
    assert.deepEqual(await idsOf("no"), []);
  });

  await t.step("gives a check Consul's timeout", async () => {
    await using service = startService();
    const Check = { HTTP: service.url, Interval: "30s" };
    const checkOf = async (name) => (await a.peer.find({ name, critical: true })).records[0].checks[0];
    await put("/service/register", { Name: "slow", Check });
    assert.equal((await checkOf("slow")).timeout, 10_000);
    await put("/service/deregister/slow");
  });

  await t.step("takes any time before a critical service is removed", async () => {
    await put("/service/register", {
      Name: "month",
      Check: { TTL: "1h", DeregisterCriticalServiceAfter: "720h" },
    });
    const [{ checks }] = (await b.peer.find({ name: "month", critical: true })).records;
    assert.equal(checks[0].removeAfter, 720 * 3_600_000);
  });

  await t.step("makes a usable endpoint of an address that has its port", async () => {
    await put("/service/register", { ID: "v4", Name: "ported", Address: "127.0.0.2:90", Port: 90 });
    await put("/service/register", { ID: "v6", Name: "ported", Address: "[::1]:90", Port: 90 });
    await a.register([{ name: "ported", id: "malformed", endpoint: "[127.0.0.2:90]:90" }]);
    const groups = await b.get("/api/prometheus", { name: "ported" });
    assert.deepEqual(groups.flatMap(({ targets }) => targets), ["127.0.0.2:90", "[::1]:90"]);
  });

  await t.step("names a faulty field as it was written", async () => {
    const TCP = "127.0.0.1:1";
    const mistakes = [
      ["Address", { Address: "127.0.0.2:90", Port: 91 }],
      ["Address", { Address: "http://127.0.0.2", Port: 80 }],
      ["Address", { Address: "a\nb" }],
      ["Port", { Port: 70_000 }],
      ["ID", { ID: "a\tb" }],
      ["Tags", { Tags: [{}] }],
      ["Meta", { Meta: { "": "a" } }],
      ["Meta", { Meta: { ...Array(65).fill("a") } }],
      ["Checks", { Checks: ["a"] }],
      ["HTTP", { Check: { HTTP: "/health" } }],
      ["TCP", { Check: { TCP: "db" } }],
      ["TTL", { Check: { TTL: "1ms" } }],
      ["Interval", { Check: { TCP, Interval: "often" } }],
      ["Header", { Check: { TCP, Header: { "a b": ["c"] } } }],
      ["Method", { Check: { TCP, Method: "fetch" } }],
      ["SuccessBeforePassing", { Check: { TCP, SuccessBeforePassing: -1 } }],
      ["DeregisterCriticalServiceAfter", { Check: { TCP, DeregisterCriticalServiceAfter: "30d" } }],
      ["deregister_critical_service_after", { check: { TCP, deregister_critical_service_after: "1ms" } }],
      ["tls_skip_verify", { check: { TCP, tls_skip_verify: "maybe" } }],
    ];
    for (const [field, fields] of mistakes) {
      const { status, body } = await call(a, "PUT", "/agent/service/register", { Name: "no", ...fields });
      assert.ok(status >= 400 && body.includes(field), `${field}: ${status} ${body}`);
    }
    assert.deepEqual(await idsOf("no"), []);
  });

  await t.step("answers 503 rather than a short list", async () => {
    const restores = started.overlay.peers.map(withholdVouching);
    const answers = await Promise.all(
      ["/health/service/web", "/catalog/services"].map((path) => call(b, "GET", `${path}?consistent`)),
    );
    assert.deepEqual(answers.map(({ status }) => status), [503, 503]);
    for (const restore of restores) restore();
  });
});
