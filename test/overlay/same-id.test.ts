import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { membersOf } from "../../src/lab/internals.ts";
import { Cluster } from "../support/cluster.ts";
import { startCli } from "../support/run-cli.ts";
import { cutOff, loadedOverlay } from "../support/simulated.ts";
import { until } from "../support/until.ts";

for (const keyed of [false, true]) {
  for (const signaling of ["up", "down"]) {
    Deno.test(`a copy of a running peer is turned away, ${keyed ? "with" : "without"} a key and with signaling ${signaling}`, async () => {
      const { sim, run, names, found, logs } = await loadedOverlay(3, 60, { keyed, durable: true });
      const [first, reader] = sim.sites;
      const copy = sim.addCopyOf(first);
      await run(first.peer.register({ name: "~later" }));
      if (signaling === "down") sim.stopSignaling();
      const { incarnation } = membersOf(first.peer).self;

      await assert.rejects(run(sim.start(copy)), { code: "id_in_use", message: /copy of this data folder/ });
      for (let i = 0; i < 6; i++, await sim.runPeriods(0.5)) {
        assert.deepEqual(await found(reader.peer), [...names, "~later"]);
      }
      assert.equal(membersOf(first.peer).self.incarnation, incarnation);
      assert.deepEqual(logs.filter(({ event }) => event === "member lost"), []);
    });
  }
}

Deno.test("a peer whose last run died unnoticed gets its id back", async () => {
  const { sim, run, names, found } = await loadedOverlay(3, 60, { durable: true });
  const [site, reader] = sim.sites;
  // As when the power fails: no socket is closed.
  const cut = cutOff(site.id);
  sim.network.weather.add(cut);
  sim.crash(site);
  sim.network.weather.delete(cut);
  await run(sim.start(site));
  assert.deepEqual(await found(reader.peer), names);
  assert.deepEqual([site.peer.status.get().unreachable, sim.errors], [0, []]);
});

Deno.test("coppice peer refuses to run from a copy of a running peer's folder", async () => {
  await using cluster = await Cluster.of(1);
  const [folder, copy] = [cluster.folder(), cluster.folder()];
  await (await cluster.addPeer("--data", folder)).stop();
  cpSync(folder, copy, { recursive: true });
  const first = await cluster.addPeer("--data", folder);
  await first.register(["web"]);

  await using second = startCli("", ["peer", "--join", cluster.url, "--http", "127.0.0.1:0", "--data", copy]);
  await until(() => /another peer with this id|http:/.test(second.output.stderr + second.output.stdout));
  assert.match(second.output.stderr, /another peer with this id is running/);
  assert.equal((await second.finished).code, 2);
  assert.equal((await cluster.peers[0].find({ name: "web" })).records.length, 1);
});
