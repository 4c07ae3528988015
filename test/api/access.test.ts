import assert from "node:assert/strict";
import { badTokens } from "../auth/forgeries.ts";
import { readTable, ROLES } from "../auth/roles.ts";
import { send, startKeyed } from "./gate/support.ts";

const RIGHTS = readTable(`
                  read  write  write:app/  chaos  host  host+write:app/  host+write+chaos
    read          yes   -      -           -      yes   yes              yes
    write app/x   -     yes    yes         -      -     yes              yes
    write etc/x   -     yes    -           -      -     -                yes
    host          -     -      -           -      yes   yes              yes
    chaos         -     -      -           yes    -     -                yes
`);

/** In an order in which each finds what it needs. */
const writesOf = (name) => [
  ["POST /api/records", { name, checks: [{ id: "beat", ttl: "1h" }] }],
  [`PUT /api/health?name=${name}`, { status: "passing" }],
  [`PUT /api/maintenance?name=${name}`, {}],
  [`DELETE /api/maintenance?name=${name}`],
  [`DELETE /api/records?name=${name}`],
  ["PUT /v1/agent/service/register", { Name: name, Check: { TTL: "1h" } }],
  [`PUT /v1/agent/check/pass/service:${name}`],
  [`PUT /v1/agent/service/maintenance/${name}?enable=true`],
  [`PUT /v1/agent/service/deregister/${name}`],
];
const gets = (paths) => paths.trim().split(/\s+/).map((path) => [`GET ${path}`]);

/** A route, its body, and its status when it is allowed, if that is no success. */
const REQUESTS = {
  read: [
    ...gets(`
      /api/records?name=db /api/complete?prefix=d /api/watch /api/status /api/peers /api/nodes /api/prometheus
      /api/chaos/observation /metrics /v1/agent/self /v1/agent/services /v1/agent/checks /v1/catalog/nodes
      /v1/catalog/services /v1/catalog/service/db /v1/health/service/db /v1/health/checks/db
    `),
    ["POST /api/verify"],
  ],
  "write app/x": writesOf("app/x"),
  "write etc/x": writesOf("etc/x"),
  host: [["POST /api/repair"], ["POST /api/forget?peer=nobody", undefined, 404]],
  chaos: [
    ["GET /api/chaos"],
    ["POST /api/chaos", { fault: "set", nodes: [{ id: "none" }] }, 404],
    ["POST /api/chaos/hold", {}],
    ["POST /api/chaos/step"],
    ["POST /api/chaos/resume"],
    ["POST /api/chaos/stop"],
  ],
};

Deno.test("rights over HTTP", async ({ step }) => {
  await using keyed = await startKeyed();
  const [peer] = keyed.overlay.peers;
  await peer.register({ name: "db" });
  const everything = keyed.invite(["host", "write", "chaos"]);
  const ask = async (token, route, body) => {
    const response = await send(keyed.api, route, { token, body });
    const text = response.ok ? await response.body?.cancel() : await response.text();
    return { status: response.status, text };
  };

  for (const [role, { rights, prefixes }] of Object.entries(ROLES)) {
    await step(role, async () => {
      const token = keyed.invite(rights, { prefixes });
      for (const [operation, allowed] of Object.entries(RIGHTS[role])) {
        for (const [route, body, usual] of REQUESTS[operation]) {
          const { status, text } = await ask(token, route, body);
          const expected = allowed ? usual ?? "2xx" : 403;
          assert.equal(status < 300 ? "2xx" : status, expected, `${route}: ${status} ${text}`);
          // So that the next is refused for want of the right, and not of the record.
          if (!allowed && operation.startsWith("write")) {
            assert.ok((await ask(everything, route, body)).status < 300);
          }
        }
      }
    });
  }

  for (const [name, [token, refusal]] of Object.entries(badTokens(keyed.key, (text) => peer.revoke(text)))) {
    await step(`a token that is ${name}`, async () => {
      for (const [route, body] of Object.values(REQUESTS).flat()) {
        const { status, text } = await ask(token, route, body);
        assert.equal(status, 401, route);
        assert.match(text, refusal);
        assert.ok(!token || !text.includes(token.split("~")[1]));
      }
    });
  }
});
