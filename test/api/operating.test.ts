import assert from "node:assert/strict";
import { ApiServer } from "../../src/platform/deno/api-server.ts";
import { apiAt } from "../support/api.ts";
import { until } from "../support/until.ts";
import { ask, startKeyed } from "./gate/support.ts";

Deno.test("operating a peer over HTTP", async ({ step }) => {
  await using keyed = await startKeyed();
  const { invite, overlay } = keyed;
  const { request, register, find } = apiAt(keyed.api, invite(["read", "write"]));
  const inService = async (prefix) => (await find({ prefix })).records.map(({ name }) => name);

  await step("/healthz needs no token, and is 503 before the peer joins and after it leaves", async () => {
    await using server = new ApiServer({ host: "127.0.0.1", port: 0 });
    const health = () => ask(server.url, "GET /healthz").then(({ status, text }) => `${status} ${text}`);
    assert.equal(await health(), "503 not ready\n");
    const peer = await overlay.join();
    server.serve(peer);
    await until(async () => await health() === "200 ok\n");
    await peer.close();
    assert.equal(await health(), "503 not ready\n");
  });

  await step("a drain covers later records, and undoing it spares other maintenance", async () => {
    await register(["s/a", "s/b"]);
    await request("PUT", "/api/maintenance", { name: "s/b", reason: "by hand" });
    assert.deepEqual(await request("PUT", "/api/drain"), { updated: 1 });
    await register(["s/a", "s/c"]);
    assert.deepEqual(await inService("s/"), []);
    assert.ok((await request("GET", "/api/warnings")).some(({ check }) => check === "drain"));
    await request("DELETE", "/api/drain");
    assert.deepEqual(await inService(""), ["s/a", "s/c"]);
  });

  await step("a peer that is confined to a prefix can be drained", async () => {
    const peer = await overlay.join({ token: invite(["host", "write"], { prefixes: ["app/"] }) });
    await peer.register({ name: "app/x" });
    await apiAt(await keyed.front(peer), invite(["write"], { prefixes: ["app/"] })).request(
      "PUT",
      "/api/drain",
    );
    assert.deepEqual(await inService("app/"), []);
  });

  await step("each route needs its rights", async () => {
    const snapshot = `POST /api/snapshot?id=${crypto.randomUUID()}`;
    for (
      const [route, token, status] of [
        ["PUT /api/drain", invite(["host"]), 403],
        ["PUT /api/drain", invite(["write"], { prefixes: ["s/a"] }), 403],
        ["DELETE /api/drain", invite(["read"]), 403],
        ["GET /api/warnings", invite(["write"]), 403],
        ["POST /api/leave", invite(["host"]), 403],
        ["POST /api/leave", invite(["write"]), 403],
        ["POST /api/leave", invite(["host", "write"]), 501],
        [snapshot, invite(["read", "write"]), 403],
        [snapshot, invite(["host"]), 501],
        ["POST /api/snapshot?id=../x", invite(["host"]), 400],
      ]
    ) assert.equal((await ask(keyed.api, route, { token })).status, status, route);
  });
});
