import assert from "node:assert/strict";
import { startService } from "../support/fronts.ts";
import { startApiPeer } from "../support/in-process.ts";
import { runCli } from "../support/run-cli.ts";

Deno.test("a command reaches a peer on loopback directly, whatever the proxy", async () => {
  await using peer = await startApiPeer();
  await using proxy = startService();
  const env = { HTTP_PROXY: proxy.url, NO_PROXY: "", no_proxy: "" };
  const { code, stderr } = await runCli(peer.api, ["register", "web"], { env });
  assert.equal(code, 0, stderr);
  assert.deepEqual(proxy.requests, []);
});
