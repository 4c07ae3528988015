import assert from "node:assert/strict";
import { once } from "node:events";
import { request } from "node:http";
import * as v from "valibot";
import { apiOperations, createApi } from "../../src/api/app.ts";
import { LIMITS } from "../../src/base/limits.ts";
import { readServerEvents } from "../../src/cli/server-events.ts";
import { startOverlay } from "../../src/platform/entries/testing.ts";
import { startFronts, withholdVouching } from "../support/fronts.ts";

/** Unlike `fetch`, it lets a test set any header. */
async function statusOf(url, headers, method = "GET", body = undefined) {
  const [response] = await once(request(url, { method, headers, agent: false }).end(body), "response");
  response.destroy();
  return response.statusCode;
}

Deno.test("the HTTP API", async (t) => {
  await using started = await startFronts(2);
  const [a, b] = started.fronts;
  const namesOf = async (query) => (await b.find(query)).records.map(({ name }) => name);

  await t.step("registers through one peer, and finds, pages and withdraws", async () => {
    const web = { name: "Web", endpoint: "a:1", attrs: { cores: 8 } };
    assert.deepEqual(await a.register([web, "web/eu", "db"]), { registered: 3 });
    assert.deepEqual(await b.get("/api/records", { name: "WEB" }), {
      records: [{ ...web, id: "a:1", owner: a.peer.id }],
      complete: true,
      unreachable: 0,
    });
    assert.deepEqual(await namesOf({ prefix: "we" }), ["Web", "web/eu"]);
    assert.deepEqual(await namesOf({ name: "db", entry: "random" }), ["db"]);
    assert.deepEqual(await namesOf({ from: "db", to: "web/eu" }), ["db", "Web"]);
    assert.deepEqual(await namesOf({ where: ["cores>=8", "cores<9"] }), ["Web"]);
    assert.deepEqual(await namesOf({ after: (await b.find({ limit: 2 })).next }), ["web/eu"]);
    assert.deepEqual(await b.get("/api/complete", { prefix: "d" }), { names: ["db"], complete: true });
    assert.deepEqual(await b.request("DELETE", "/api/records", { name: "db" }), { removed: 0 });
    assert.deepEqual(await a.request("DELETE", "/api/records", { name: "db" }), { removed: 1 });
    assert.deepEqual(await namesOf({ name: "db" }), []);
  });

  await t.step("streams a watch as put, synced, and then the changes", async () => {
    const events = readServerEvents((await fetch(`${b.api}/api/watch?prefix=web/`)).body);
    const next = async () => {
      const { event, data } = (await events.next()).value;
      return [event, JSON.parse(data).name];
    };
    assert.deepEqual([await next(), await next()], [["put", "web/eu"], ["synced", undefined]]);
    await a.request("DELETE", "/api/records", { name: "web/eu" });
    assert.deepEqual(await next(), ["delete", "web/eu"]);
    await events.return();
  });

  await t.step("answers every plain GET in the shape that its description gives", async () => {
    // Some of them are about chaos, which the other steps' peers refuse.
    await using willing = await startFronts(1, { allowChaos: true });
    const [a] = willing.fronts;
    await a.register([{ name: "ttl", ttl: "1h", linger: "1m", checks: [{ ttl: "1h", status: "passing" }] }]);
    const { openapi, paths } = await a.get("/api/openapi.json");
    assert.equal(openapi, "3.1.0");
    const queries = { watchProtocol: { name: "none", run: "0", from: `${a.peer.id}:0` } };
    for (const { id, method, path, answer } of apiOperations()) {
      assert.equal(paths[path][method.toLowerCase()].operationId, id);
      if (method === "GET" && typeof answer !== "string") v.parse(answer, await a.get(path, queries[id]));
    }
    const { get, post, delete: remove } = paths["/api/records"];
    assert.match(get.parameters.find(({ name }) => name === "where").description, /cores>=8/);
    assert.deepEqual(remove.parameters.filter(({ required }) => required).map(({ name }) => name), ["name"]);
    const { required, properties } = post.requestBody.content["application/json"].schema.items;
    assert.deepEqual(required, ["name"]);
    assert.deepEqual(Object.keys(properties), [
      "name",
      "endpoint",
      "id",
      "attrs",
      "ttl",
      "linger",
      "checks",
      "weight",
      "warningWeight",
    ]);
  });

  await t.step("refuses a batch with one bad record, and registers none of it", async () => {
    for (
      const bad of [{ name: "" }, { name: "a\nb" }, { name: 7 }, { name: "\ud83d" }, { nmae: "a" }, null]
    ) {
      await assert.rejects(a.register(["good", bad]), {
        status: 400,
        code: "bad_input",
        message: /^record 2/,
      });
    }
    await assert.rejects(a.register(["good", "x".repeat(513)]), { status: 413, message: /512 bytes/ });
    assert.deepEqual(await namesOf({ name: "good" }), []);
  });

  await t.step("refuses bad JSON, bad parameters, unknown routes and chaos", async () => {
    for (const body of ["", "[{", "7", new Uint8Array([0x22, 0xff, 0x22])]) {
      const response = await fetch(`${a.api}/api/records`, { method: "POST", body });
      assert.deepEqual([response.status, (await response.json()).error.code], [400, "bad_input"]);
    }
    for (
      const query of [{ prefx: "a" }, { limit: "ten" }, { name: ["a", "b"] }, { where: "a=>1" }, {
        after: "?",
      }]
    ) {
      await assert.rejects(a.get("/api/records", query), { status: 400, code: "bad_input" });
    }
    assert.equal(await statusOf(`${a.api}/api/records?name=%ff`), 400);
    await assert.rejects(a.request("DELETE", "/api/records"), { status: 400, message: /needs name=/ });
    await assert.rejects(a.get("/api/nothing"), { status: 404, code: "not_found" });
    await assert.rejects(a.post("/api/chaos", { fault: "scramble" }), { status: 403 });
  });

  await t.step("refuses an oversized body, whether or not it declares its length", async () => {
    const url = `${a.api}/api/records`;
    assert.equal(await statusOf(url, { "content-length": LIMITS.httpBodyBytes + 1 }, "POST"), 413);
    const chunks = Array(17).fill(new Uint8Array(2 ** 20).fill(0x20));
    const response = await fetch(url, { method: "POST", body: ReadableStream.from(chunks) });
    assert.match((await response.json()).error.message, /16 MiB/);
  });

  await t.step("refuses web pages of other origins and foreign Host headers, on every front", async () => {
    for (const url of ["/api/status", "/v1/agent/self", "/metrics"].map((path) => a.api + path)) {
      assert.equal(await statusOf(url, { origin: a.api }), 200);
      assert.equal(await statusOf(url, { host: "localhost:1" }), 200);
      for (const origin of ["https://pages.example", "http://127.0.0.1:1", "null"]) {
        assert.equal(await statusOf(url, { origin }), 403);
      }
      assert.equal(await statusOf(url, { "sec-fetch-site": "cross-site", "sec-fetch-dest": "script" }), 403);
      assert.equal(await statusOf(url, { host: "rebound.example" }), 403);
    }
    const posted = statusOf(
      `${a.api}/api/records`,
      { origin: "https://pages.example" },
      "POST",
      '[{"name":"x"}]',
    );
    assert.equal(await posted, 403);
    assert.deepEqual(await namesOf({ name: "x" }), []);
  });

  await t.step("registers a staged import only once all of it has come", async () => {
    const stage = (id, staged, ...names) =>
      a.request("POST", "/api/imports", { id, staged }, names.map((name) => ({ name })));
    const commit = (id, staged) => a.request("POST", "/api/imports/commit", { id, staged });
    await stage("whole", 0, "staged/1");
    assert.deepEqual(await stage("whole", 1, "staged/2"), { staged: 2 });
    await stage("broken", 0, "staged/3");
    await assert.rejects(stage("broken", 1, ""), { status: 400 });
    await assert.rejects(commit("broken", 1), { status: 404 });
    await assert.rejects(commit("whole", 3), { status: 404 });
    assert.deepEqual(await namesOf({ prefix: "staged/" }), []);
    while (!(await commit("whole", 2)).done);
    assert.deepEqual(await namesOf({ prefix: "staged/" }), ["staged/1", "staged/2"]);
  });

  await t.step("refuses all of a staged import that would pass the owner's limit part way", async () => {
    const { recordsPerOwner } = LIMITS;
    const records = Array.from({ length: 60_000 }, (_, at) => ({ name: `many/${at}` }));
    const staged = await a.request("POST", "/api/imports", { id: "many" }, records);
    LIMITS.recordsPerOwner = 55_000;
    try {
      const commit = a.request("POST", "/api/imports/commit", { id: "many", ...staged });
      await assert.rejects(commit, { code: "limit_exceeded" });
    } finally {
      LIMITS.recordsPerOwner = recordsPerOwner;
    }
    assert.deepEqual(await namesOf({ prefix: "many/" }), []);
  });

  await t.step("lists Prometheus targets, with attributes only as meta labels", async () => {
    await a.register([
      { name: "sd/a", endpoint: "https://[::1]/x", attrs: { "rack.no": 7, __address__: "b:1" } },
      { name: "sd/b", endpoint: ":9100" },
      { name: "sd/c", endpoint: "c:1", checks: [{ ttl: "1h" }] },
      { name: "sd/d", endpoint: "/run/d.sock" },
      "sd/e",
    ]);
    const groups = await b.get("/api/prometheus", { prefix: "sd/" });
    assert.deepEqual(groups.map(({ targets }) => targets), [["[::1]:443"], ["127.0.0.1:9100"]]);
    const { labels } = groups[0];
    assert.deepEqual([labels.__meta_coppice_name, labels.__meta_coppice_attr_rack_no], ["sd/a", "7"]);
    assert.deepEqual(Object.keys(labels).filter((label) => !label.startsWith("__meta_")), ["__scheme__"]);
  });

  await t.step("counts requests by route, never by users' names", async () => {
    await (await fetch(`${a.api}/v1/health/service/private-name`)).text();
    const text = await (await fetch(`${a.api}/metrics`)).text();
    assert.match(
      text,
      /^coppice_http_requests_total\{method="GET",route="\/v1\/health\/service\/:name",code="200"\} 1$/m,
    );
    assert.match(
      text,
      /^coppice_http_request_duration_seconds_count\{method="POST",route="\/api\/records"\} [1-9]/m,
    );
    assert.match(text, /^coppice_links\{kind="websocket"\} 1$/m);
    assert.match(text, /^coppice_checks\{status="critical"\} 1$/m);
    assert.doesNotMatch(text, /private-name|nothing/);
  });

  await t.step("gives Prometheus a 503 rather than a short list", async () => {
    const restores = started.overlay.peers.map(withholdVouching);
    assert.equal((await b.find({ prefix: "sd/", timeout: "100ms" })).complete, false);
    await assert.rejects(b.get("/api/prometheus", { prefix: "sd/", timeout: "100ms" }), { status: 503 });
    for (const restore of restores) restore();
  });
});

Deno.test("no answer, metric or log line holds a token, however it was sent", async () => {
  const said = [];
  await using overlay = await startOverlay({ peers: 0 });
  const api = createApi(await overlay.join({ log: (...entry) => said.push(JSON.stringify(entry)) }));
  const headers = { authorization: "Bearer sesame", "x-consul-token": "sesame" };
  const requests = [
    ...apiOperations().map(({ method, path }) => [method, path]),
    ["PUT", "/v1/agent/service/register", { Name: "web", Token: "sesame" }],
    ["PUT", "/v1/agent/service/register", { Name: "", Token: "sesame" }],
    ...["/v1/health/service/web", "/v1/kv/a", "/nothing", "/metrics"].map((path) => ["GET", path]),
  ];
  for (const [method, path, body] of requests) {
    const url = `http://127.0.0.1${path}?token=sesame`;
    said.push(await (await api.request(url, { method, headers, body: JSON.stringify(body) })).text());
  }
  assert.equal(said.filter((line) => line.startsWith('["debug","request"')).length, requests.length);
  assert.doesNotMatch(said.join("\n"), /sesame/);
});
