import assert from "node:assert/strict";
import { chaosOf } from "../../../src/lab/internals.ts";
import { spreadOverlay } from "../../../src/lab/sim/spread-overlay.ts";
import { publicRecord } from "../../../src/registry/model/query.ts";
import { Feed } from "../../../src/registry/query/feed.ts";
import { record } from "../../actors/trie-node/bench.ts";
import { Cluster } from "../../support/cluster.ts";
import { someNames } from "../../support/names.ts";
import { startCli } from "../../support/run-cli.ts";
import { until } from "../../support/until.ts";

function follow(peer, selection) {
  const events = [];
  (async () => {
    for await (const { type, record } of peer.watch(selection)) {
      events.push(record ? `${type} ${record.name}` : type);
    }
  })();
  return events;
}

Deno.test("a watch gives what is present, then the changes that match, and nothing for others", async () => {
  const sim = await spreadOverlay(3, [{ name: "db/a", attrs: { up: true } }, "db/b", "web", "x", "y"]);
  const [writer, watcher] = [sim.peers[0], sim.peers[2]];
  const events = follow(watcher, { prefix: "db/", where: ["up=true"] });
  await sim.runPeriods(1);
  assert.deepEqual(events.splice(0), ["put db/a", "synced"]);

  const register = (name, up) => sim.time.finish(writer.register({ name, attrs: { up } }));
  await register("web/2", true);
  await register("db/c", false);
  const service = await register("db/c", true);
  await register("db/c", true);
  await register("db/a", false);
  await sim.time.finish(service.withdraw());
  await sim.runPeriods(0.1);
  assert.deepEqual(events, ["put db/c", "delete db/a", "delete db/c"]);
});

Deno.test("a watch sees no event when nodes split, merge, move or are scrambled", async () => {
  const names = someNames(200);
  const sim = await spreadOverlay(2, names);
  const events = follow(sim.peers[0], { prefix: "a", where: ["passing!=true"] });
  await sim.runPeriods(1);
  assert.equal(events.splice(0).length, names.filter((name) => name.startsWith("a")).length + 1);

  const passing = names.map((name) => ({ name: `${name.slice(0, -1)}!`, attrs: { passing: true } }));
  const service = await sim.time.finish(sim.peers[1].register(passing));
  await sim.time.finish(sim.start(sim.addSite()));
  await sim.time.finish(service.withdraw());
  await sim.time.finish(chaosOf(sim.peers[0]).strike({ fault: "scramble", share: 1, seed: 1 }));
  await sim.runPeriods(15);
  assert.deepEqual([events, sim.flaws(names)], [[], []]);
});

Deno.test("a slow reader is told to resynchronize, instead of growing a queue", async () => {
  const feed = new Feed(publicRecord);
  feed.sync();
  for (let i = 0; i <= 25_000; i++) feed.set(record("a"), { ...record("a"), endpoint: String(i) });
  const events = [];
  while (events.at(-1)?.record?.endpoint !== "25000") events.push((await feed.next()).value);
  assert.deepEqual(events.slice(0, 3).map(({ type }) => type), ["resync", "put", "synced"]);
  assert.ok(events.length < 11_000);
});

Deno.test("a watcher's events replay to the final records across a real kill -9 of the host", async () => {
  await using cluster = await Cluster.of(3, { period: "500ms" });
  const [first] = cluster.peers;
  await first.register(someNames(300).map((name) => ({ name, linger: "1h" })));
  const nodes = await until(async () => {
    const nodes = await first.get("/api/nodes", { all: true });
    return new Set(nodes.map(({ peer }) => peer)).size === 3 && nodes;
  });
  const { label: prefix, peer: hostId } = nodes.find(({ peer, label, children }) =>
    peer !== first.id && label && children.length > 2
  );
  const host = cluster.peers.find(({ id }) => id === hostId);
  const other = cluster.peers.find((peer) => peer !== first && peer !== host);

  await using watch = startCli(other.api, ["watch", prefix, "--json"], { input: null });
  const events = () => watch.output.stdout.split("\n").slice(0, -1).map((line) => JSON.parse(line));
  await until(() => events().some(({ type }) => type === "synced"));
  const withdrawn = events()[0].record.name;

  await host.kill();
  await first.register([`${prefix}-after`]);
  await first.request("DELETE", "/api/records", { name: withdrawn });
  const { records, complete } = await first.find({ prefix });
  assert.ok(complete);

  const namesOf = (wanted) => events().filter(({ type }) => type === wanted).map(({ record }) => record.name);
  await until(() => namesOf("delete").length > 0 && namesOf("put").includes(`${prefix}-after`));
  assert.deepEqual(namesOf("delete"), [withdrawn]);
  assert.deepEqual(
    namesOf("put").filter((name) => name !== withdrawn).sort(),
    records.map(({ name }) => name).sort(),
  );
});
