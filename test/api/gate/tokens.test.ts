import assert from "node:assert/strict";
import { createApi } from "../../../src/api/app.ts";
import { createOverlayKey, createRevocation } from "../../../src/auth/overlay-key.ts";
import { until } from "../../support/until.ts";
import { ask, send, startKeyed, startTls } from "./support.ts";

/** Peers that join from now on see a wall clock that is `skewMs` ahead. */
function skewableDate() {
  const { now } = Date;
  const date = { skewMs: 0, [Symbol.dispose]: () => void (Date.now = now) };
  Date.now = () => now() + date.skewMs;
  return date;
}

Deno.test("the HTTP API of a keyed overlay", async (t) => {
  using date = skewableDate();
  await using keyed = await startKeyed();
  const { api, key, overlay, invite } = keyed;
  const [peer] = overlay.peers;
  const reader = invite(["read"]);
  const revoke = (token, by = key) =>
    ask(api, "POST /api/revoke", { body: { revocation: createRevocation(by, token) } });

  await t.step("asks for a token on every route, known or not", async () => {
    const routes = createApi(peer).routes.filter(({ method }) => method !== "ALL")
      .map(({ method, path }) => `${method} ${path.replace(/:.*/, "x")}`);
    assert.ok(routes.length > 40);
    const open = ["POST /api/revoke", "GET /healthz"];
    for (const route of [...routes.filter((route) => !open.includes(route)), "GET /nowhere"]) {
      const { status, headers } = await ask(api, route);
      assert.deepEqual([route, status, headers.get("www-authenticate")], [
        route,
        401,
        'Bearer realm="coppice"',
      ]);
    }
    assert.equal(
      (await ask(api, "GET /v1/catalog/services", { headers: { "x-consul-token": reader } })).status,
      200,
    );
    assert.equal((await ask(api, `GET /v1/catalog/services?token=${reader}`)).status, 401);
  });

  await t.step("needs the right in the bearer's token, and in the peer's own", async () => {
    const [writer, host] = [invite(["write"]), invite(["host"])];
    for (const route of ["POST /api/repair", "POST /api/forget?peer=nobody"]) {
      assert.match((await ask(api, route, { token: writer })).text, /"forbidden".*lacks the right \\"host/);
    }
    assert.equal((await ask(api, "POST /api/repair", { token: host })).status, 200);
    assert.equal((await ask(api, "POST /api/forget?peer=nobody", { token: host })).status, 404);

    const confined = await overlay.join({ token: invite(["host", "write"], { prefixes: ["a/"] }) });
    const front = await keyed.front(confined);
    const register = (name) => ask(front, "POST /api/records", { token: writer, body: [{ name }] });
    assert.equal((await register("a/1")).status, 200);
    assert.match((await register("b/1")).text, /"forbidden".*this peer's own token/);
    assert.match((await ask(front, "GET /api/chaos", { token: invite(["chaos"]) })).text, /own token/);

    confined.revoke(createRevocation(key, confined.grant.id));
    assert.equal((await ask(front, "GET /v1/agent/services", { token: reader })).status, 503);
    assert.match((await ask(front, "GET /api/status", { token: reader })).text, /"lapsed":".*revoked/);
    await confined.close();
  });

  await t.step("serves a page of any origin that has a token", async () => {
    const headers = { origin: "https://app.example.org", "access-control-request-headers": "authorization" };
    const preflight = await ask(api, "OPTIONS /api/records", { headers });
    assert.equal(preflight.headers.get("access-control-allow-headers"), "authorization");
    for (const [token, status] of [[reader, 200], [undefined, 401]]) {
      const answer = await ask(api, "GET /api/status", { token, headers });
      assert.deepEqual([answer.status, answer.headers.get("access-control-allow-origin")], [status, "*"]);
    }
  });

  await t.step("takes a revocation from anyone, if the key signed it", async () => {
    assert.equal((await revoke("0".repeat(24), createOverlayKey())).status, 403);
    assert.equal(
      (await ask(api, "POST /api/revoke", { body: { revocation: "x".repeat(5000) } })).status,
      413,
    );
  });

  await t.step("ends watches and blocking queries with their token, on either kind of server", async () => {
    using secured = await startTls();
    const { tls, client } = secured;
    const fronts = [api, await keyed.front(peer, { tls })];
    const route = "GET /v1/health/service/none";
    const indexes = await Promise.all(
      fronts.map(async (front) =>
        (await ask(front, route, { token: reader, client })).headers.get("x-consul-index")
      ),
    );
    const tokens = { revoked: invite(["read"]), expired: invite(["read"], { expiresIn: "5m" }) };
    const waits = await Promise.all(
      Object.entries(tokens).flatMap(([reason, token]) =>
        fronts.map(async (front, i) => ({
          reason,
          blocked: ask(front, `${route}?index=${indexes[i]}`, { token, client }),
          watch: await send(front, "GET /api/watch?name=none", { token, client }),
        }))
      ),
    );
    assert.equal((await revoke(tokens.revoked)).status, 200);
    date.skewMs = 6 * 60_000;
    for (const { reason, blocked, watch } of waits) {
      assert.match(
        await watch.text(),
        RegExp(`event: error\ndata: {"code":"unauthorized".*${reason}.*\n\n$`),
      );
      const { status, text } = await blocked;
      assert.deepEqual([status, text.includes(reason)], [401, true]);
    }
    await until(() => peer.core.registry.watches.size === 0);
  });
});
