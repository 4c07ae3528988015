import assert from "node:assert/strict";
import { ask, startKeyed } from "../gate/support.ts";

Deno.test("what a peer logs of Consul's clients", async ({ step }) => {
  await using keyed = await startKeyed();
  const logged = [];
  const peer = await keyed.overlay.join({
    log: (level, event, fields) => logged.push({ level, event, ...fields }),
  });
  const api = await keyed.front(peer, { allowQueryToken: true });
  const token = keyed.invite(["read"], { label: "gateway" });

  await step("a refused route, once for each client", async () => {
    const tries = [["kv/secret-a", "fabio"], ["kv/secret-b", "fabio"], ["session/create", "fabio"], [
      "kv/a",
      "other",
    ]];
    for (const [path, client] of tries) {
      const { status, text } = await ask(api, `PUT /v1/${path}`, {
        token,
        headers: { "user-agent": client },
      });
      assert.deepEqual([status, /no quorum/.test(text)], [501, true]);
    }
    const warnings = logged.filter(({ event }) => /refused/.test(event));
    assert.deepEqual(
      warnings.map(({ level, route, client, label }) => [level, route, client, label].join(" ")),
      [
        "warn /v1/kv fabio gateway",
        "warn /v1/session/create fabio gateway",
        "warn /v1/kv other gateway",
      ],
    );
    assert.doesNotMatch(JSON.stringify(warnings), /secret/);
  });

  await step("never a token in the query, which works only on these routes and behind its flag", async () => {
    const statuses = {
      "/v1/catalog/services?": 200,
      "/v1/catalog/nodes?index=1&wait=1ms&": 200,
      "/v1/catalog/nodes?filter=(&": 400,
      "/v1/kv/a?": 501,
      "/api/records?": 401,
    };
    for (const [path, status] of Object.entries(statuses)) {
      assert.equal((await ask(api, `GET ${path}token=${token}`)).status, status, path);
    }
    assert.equal((await ask(api, `GET /v1/catalog/services?token=${token}x`)).status, 401);
    assert.match(
      (await ask(keyed.api, `GET /v1/catalog/services?token=${token}`)).text,
      /--allow-query-token/,
    );
    const told = JSON.stringify(logged) + (await ask(api, "GET /metrics", { token })).text;
    assert.ok(told.includes("/v1/catalog/nodes") && !told.includes(token.slice(-40)));
  });
});
