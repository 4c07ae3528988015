import assert from "node:assert/strict";
import { simulate } from "../../src/lab/entry.ts";

const endpointsAt = async (peer, name) => (await peer.lookup(name)).records.map(({ endpoint }) => endpoint);

Deno.test("a test's own code runs on the virtual clock, and a seed repeats it", async () => {
  const run = (seed) =>
    simulate({ peers: 2, seed }, async ({ peers: [owner], joinAsGuest, now, sleep }) => {
      const reader = await joinAsGuest();
      await owner.register({ name: "db", endpoint: "10.0.0.1:5432", ttl: "10s" });
      await sleep("8s");
      assert.deepEqual(await endpointsAt(reader, "db"), ["10.0.0.1:5432"]);
      await sleep("4s");
      assert.deepEqual(await endpointsAt(reader, "db"), []);
      return now();
    });
  const first = await run(1);
  assert.equal(await run(1), first);
  assert.notEqual(await run(2), first);
});

Deno.test("a pool goes on to another instance when one crashes", () =>
  simulate({ peers: 1 }, async (overlay) => {
    const servers = [await overlay.join({ name: "a" }), await overlay.join({ name: "b" })];
    for (const [i, server] of servers.entries()) {
      await server.register({
        name: "echo",
        fetch: () => new Response(`${i}`),
      });
    }
    const pool = await overlay.peers[0].pool("echo");
    overlay.crash(servers[0]);
    assert.equal(await (await pool.fetch("/")).text(), "1");
    await overlay.leave(servers[1]);
    assert.equal(overlay.peers.length, 1);
    assert.throws(() => overlay.crash(servers[0]), /not a running peer/);
  }));

Deno.test("a partition and a pause last until they are ended", () =>
  simulate({}, async ({ peers: [a, b], partition, pause, sleep }) => {
    for (const start of [() => partition([b]), () => pause(b)]) {
      const end = start();
      await sleep("10s");
      assert.equal(a.status.get().peers, 2);
      end();
      await sleep("15s");
      assert.equal(a.status.get().peers, 3);
    }
  }));

Deno.test("a test that fails or never ends is rejected, and so is a bad option", async () => {
  await assert.rejects(simulate({ peers: 1 }, () => assert.fail("mine")), /mine/);
  await assert.rejects(simulate({ peers: 1, within: "3s" }, () => new Promise(() => {})), /after 3000 ms/);
  await assert.rejects(simulate({ peers: -1 }, () => {}), /"peers" must be a whole number/);
});
