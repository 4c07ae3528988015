import assert from "node:assert/strict";
import { startOverlay } from "../../../src/platform/entries/testing.ts";
import { freePort } from "../../support/free-port.ts";
import { serve } from "../../support/run-cli.ts";
import { until } from "../../support/until.ts";
import { runWorker } from "./support.ts";

Deno.test("a stateless Worker", async (t) => {
  await using overlay = await startOverlay({ peers: 1, period: "500ms" });
  const [peer] = overlay.peers;
  await using backend = serve(async (request) =>
    new Response(`${request.method} ${request.url.replace(backend.api, "")} ${await request.text()}`)
  );
  await using gateway = await runWorker({ entryPoints: ["examples/gateway/worker.js"] }, {
    COPPICE_JOIN: overlay.url,
    ADMIN_TOKEN: "sesame",
  });
  const ask = async (path, init) => {
    const response = await fetch(gateway.url + path, init);
    return `${response.status} ${(await response.text()).trim()}`;
  };

  await t.step("routes to a backend that another peer registered, passing over a dead one", async () => {
    await peer.register([
      { name: "http/billing", endpoint: backend.api },
      { name: "http/billing", endpoint: `http://127.0.0.1:${freePort()}` },
      { name: "private", endpoint: backend.api },
    ]);
    for (let i = 0; i < 8; i++) assert.equal(await ask("/billing/invoices?n=1"), "200 GET /invoices?n=1");
    assert.match(await ask("/private/"), /^404 there is no instance of "http\/private"/);
  });

  await t.step("registers and deregisters through the binding", async () => {
    const put = { method: "PUT", body: `${backend.api}/v2`, headers: { authorization: "Bearer sesame" } };
    assert.match(await ask("/-/shop", { ...put, headers: {} }), /^401/);
    assert.equal(await ask("/-/shop", put), "204 ");
    assert.equal((await peer.lookup("http/shop")).records[0].endpoint, put.body);
    assert.equal(await ask("/shop/cart", { method: "POST", body: "tea" }), "200 POST /v2/cart tea");
    assert.match(await ask(`/-/${"x".repeat(600)}`, put), /512 bytes/);
    assert.equal(await ask("/-/shop", { method: "DELETE", headers: put.headers }), "204 ");
    assert.deepEqual((await peer.lookup("http/shop")).records, []);
  });

  await t.step("can join for the length of one request, as a member or as a guest", async () => {
    const contents = `
      import { join } from "coppice";
      export { EdgePeer } from "coppice";
      export default {
        async fetch(request, env) {
          await using peer = await join(env.COPPICE_JOIN, { host: !request.url.endsWith("guest") });
          return Response.json({ ...await peer.lookup("private"), members: (await peer.peers()).length });
        },
      };`;
    await using worker = await runWorker({ stdin: { contents, resolveDir: "." } }, {
      COPPICE_JOIN: overlay.url,
    });
    for (const [path, expected] of [["/guest", 2], ["/", 3]]) {
      const { records, members } = await worker.client.get(path);
      assert.deepEqual([records[0].endpoint, members], [backend.api, expected]);
    }
    await until(() => peer.status.get().peers === 2);
    assert.equal(peer.status.get().unreachable, 0);
  });
});
