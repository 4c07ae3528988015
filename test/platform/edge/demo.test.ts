import assert from "node:assert/strict";
import { apiAt } from "../../support/api.ts";
import { freePort } from "../../support/free-port.ts";
import { runCli, startCli } from "../../support/run-cli.ts";
import { PATIENCE_MS, until } from "../../support/until.ts";
import { descendantsOf, untilGone, workerdOf } from "./support.ts";

async function startDemo(peers, awaited, env) {
  const port = freePort(peers + 2);
  const demo = startCli("", ["demo", "--peers", String(peers), "--port", String(port)], { env });
  let ended = false;
  demo.finished.then(() => ended = true);
  try {
    await until(() => ended || awaited.test(demo.output.stdout), { timeoutMs: 2 * PATIENCE_MS });
    assert.match(demo.output.stdout, awaited, demo.output.stdout + demo.output.stderr);
  } catch (error) {
    await demo.kill();
    throw error;
  }
  return { ...demo, port, started: descendantsOf(demo.child.pid) };
}

Deno.test("the demo answers, heals, and leaves nothing behind on Ctrl-C", async () => {
  await using demo = await startDemo(2, /Ctrl-C stops everything/);
  const { port, started, output } = demo;
  assert.match(output.stdout, /lookup ssh {2}→ {2}22\/sctp, 22\/tcp, 22\/udp/);
  assert.match(output.stdout, /The tree healed in [\d.]+ s/);
  assert.match(output.stdout, new RegExp(`The console is at http://127.0.0.1:${port}/`));
  assert.match(await (await fetch(`http://127.0.0.1:${port}/`)).text(), /<title>/);
  for (const [i, kind] of ["deno", "deno", "edge"].entries()) {
    const api = apiAt(`http://127.0.0.1:${port + 1 + i}`);
    assert.equal((await api.get("/api/status")).kind, kind);
    assert.equal((await api.find({ name: "ssh" })).records.length, 3);
  }

  const second = await runCli("", ["demo", "--port", String(port + 2)]);
  assert.match(second.stderr, new RegExp(`^error: port ${port + 2} on 127.0.0.1 is in use;.*\n$`));
  assert.equal(second.code, 2);

  // A terminal sends it to the whole group.
  for (const { pid } of [...started, demo.child]) Deno.kill(pid, "SIGINT");
  assert.equal((await demo.finished).code, 0);
  assert.equal(output.stderr, "");
  await untilGone(started);
});

Deno.test("the demo leaves nothing behind on SIGKILL", async () => {
  await using demo = await startDemo(1, /Started an edge peer/);
  assert.ok(workerdOf(demo.child.pid));
  await demo.kill();
  await untilGone(demo.started);
});

Deno.test("the demo carries on where workerd cannot run, and leaves nothing behind on SIGTERM", async () => {
  await using demo = await startDemo(1, /lookup ssh/, { COPPICE_WORKERD: "/nonexistent/workerd" });
  assert.match(demo.output.stdout, /carries on without it/);
  assert.match(demo.output.stderr, /workerd cannot run here/);
  assert.ok(demo.started.length >= 2);
  demo.child.kill("SIGTERM");
  assert.equal((await demo.finished).code, 0);
  await untilGone(demo.started);
});
