import assert from "node:assert/strict";
import { createApi } from "../../src/api/app.ts";
import { Resolver } from "../../src/api/dns/resolve.ts";
import { CoppiceError } from "../../src/base/errors.ts";
import { ownerOf } from "../../src/lab/internals.ts";
import { startOverlay } from "../../src/platform/entries/testing.ts";

Deno.test("a front tells the cause of a failure", async ({ step }) => {
  await using overlay = await startOverlay({ peers: 0 });
  const logged = [];
  const peer = await overlay.join({ log: (_, event, fields) => logged.push(`${event}: ${fields?.error}`) });
  const api = createApi(peer);
  const ask = (path, init = {}) =>
    api.request(`http://127.0.0.1${path}`, {
      ...init,
      headers: { host: "127.0.0.1", "content-type": "application/json" },
    });
  const breaking = (object, method, code) => {
    object[method] = () => {
      throw new CoppiceError(code, `no ${method} today`);
    };
    return { [Symbol.dispose]: () => delete object[method] };
  };

  await step("to a blocking query whose watch fails", async () => {
    const index = (await ask("/v1/health/service/web")).headers.get("x-consul-index");
    using _ = breaking(peer, "watch", "unreachable");
    const answer = await ask(`/v1/health/service/web?index=${index}`);
    assert.deepEqual([answer.status, await answer.text()], [503, "no watch today"]);
  });

  await step("to the log, when DNS answers SERVFAIL", async () => {
    using _ = breaking(peer, "find", "timeout");
    const { rcode } = await new Resolver(peer).resolve({
      name: "web.service.consul",
      type: "A",
      class: "IN",
    });
    assert.equal(rcode, "SERVFAIL");
    assert.ok(logged.includes("DNS query failed: no find today"));
  });

  await step("to the log, when an import fails that nobody may be waiting for", async () => {
    await ask("/api/imports?id=a", { method: "POST", body: '[{"name": "web"}]' });
    using _ = breaking(ownerOf(peer), "register", "storage_failed");
    assert.equal((await ask("/api/imports/commit?id=a&staged=1", { method: "POST" })).status, 507);
    assert.ok(logged.includes("import failed: no register today"));
  });
});
