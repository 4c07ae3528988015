/** The released version beside this one. It is taken from git, so this needs the history. */
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { setTimeout } from "node:timers/promises";
import { keyOf } from "../actors/labels.ts";
import { createOverlayKey } from "../src/auth/overlay-key.ts";
import { bundle } from "../src/cli/build/bundle.ts";
import { countersOf, membersOf, ringOf, viewsOf } from "../src/lab/internals.ts";
import { Simulation } from "../src/lab/sim/simulation.ts";
import { join } from "../src/platform/entries/server.ts";
import { Cluster } from "./support/cluster.ts";
import { consulAt } from "./support/consul.ts";
import { startService } from "./support/fronts.ts";
import { someNames } from "./support/names.ts";
import { namesIn, sorted } from "./support/readers.ts";
import { DENO_RUN } from "./support/run-cli.ts";
import { loadedOverlay } from "./support/simulated.ts";
import { until } from "./support/until.ts";

const RELEASE = "6058100";

const folder = Deno.makeTempDirSync({ prefix: "coppice-released-" });
addEventListener("unload", () => Deno.removeSync(folder, { recursive: true }));
execFileSync("tar", ["-x", "-C", folder], {
  input: execFileSync("git", ["archive", RELEASE], { maxBuffer: 2 ** 30 }),
});
execFileSync(Deno.execPath(), ["install", "--frozen", "--quiet"], { cwd: folder, stdio: "ignore" });
/** The shell drops this version's script from the arguments. */
const RELEASED = ["sh", "-c", `shift; exec "$0" run -A '${folder}/src/cli/main.ts' "$@"`, Deno.execPath()];

async function overlayOf(signaling, key) {
  const cluster = await Cluster.of(0, { key });
  const as = (launcher, start) => (cluster.launcher = launcher, start());
  if (signaling === RELEASED) {
    await cluster.signaling.kill();
    await as(RELEASED, () => cluster.startSignaling());
  }
  return Object.assign(cluster, { add: (launcher, ...args) => as(launcher, () => cluster.addPeer(...args)) });
}

for (const [which, signaling] of [["released", RELEASED], ["new", DENO_RUN]]) {
  Deno.test(`a keyed overlay with ${which} signaling is upgraded one peer at a time, and a watcher misses nothing`, async () => {
    await using cluster = await overlayOf(signaling, createOverlayKey());
    const folders = [0, 1, 2].map(() => cluster.folder());
    const peers = await Promise.all(folders.map((data) => cluster.add(RELEASED, "--data", data)));
    await cluster.untilMembers(3);
    const names = new Set(someNames(300));
    await Promise.all(peers.map((peer, i) => peer.register([...names].filter((_, at) => at % 3 === i))));

    await using guest = await join(cluster.url, { token: cluster.token, host: false });
    await using member = await join(cluster.url, { token: cluster.token, transport: "websocket" });
    const deleted = [];
    const seen = new Set();
    (async () => {
      for await (const { type, record } of member.watch()) {
        if (type === "put") seen.add(record.name);
        if (type === "delete") deleted.push(record.name), seen.delete(record.name);
      }
    })();

    const wait = { timeoutMs: 60_000 };
    for (const [i, data] of folders.entries()) {
      await guest.register({ name: `guest-${i}`, linger: "1h" }, wait);
      await until(() => seen.has(`guest-${i}`));
      await peers[i].stop();
      peers[i] = await cluster.add(DENO_RUN, "--data", data);
      await guest.deregister(`guest-${i}`, wait);
      await peers[(i + 1) % 3].register([`after-${i}`]);
      names.add(`after-${i}`);
      for (const peer of peers) {
        const answer = await until(() => peer.find({}).then((answer) => answer.complete && answer));
        assert.deepEqual(sorted(namesIn(answer)), sorted(names));
      }
      await until(() => String(sorted(seen)) === String(sorted(names)));
    }
    assert.deepEqual(deleted, ["guest-0", "guest-1", "guest-2"]);
  });
}

Deno.test("repeated reads hold every acknowledged write while an overlay is upgraded, and become local by themselves", async () => {
  await using cluster = await overlayOf(DENO_RUN, createOverlayKey());
  const folders = [0, 1, 2].map(() => cluster.folder());
  const peers = await Promise.all(folders.map((data) => cluster.add(RELEASED, "--data", data)));
  await cluster.untilMembers(3);
  const names = someNames(300).sort();
  await peers[0].register(names);
  await using reader = await join(cluster.url, { token: cluster.token, transport: "websocket" });
  await using writer = await join(cluster.url, { token: cluster.token, transport: "websocket" });

  const hot = names.filter((_, i) => i % 20 === 0);
  const wait = { timeoutMs: 60_000 };
  let isUpgraded = false;
  const checking = Promise.all(hot.map(async (name) => {
    for (let value = 0; !isUpgraded; value++) {
      await writer.register({ name, id: "hot", attrs: { value } }, wait);
      for (const query of [{ name }, { name }, { prefix: name }, { prefix: name }]) {
        const { records, complete, unreachable } = await reader.find(query, wait);
        const found = records.find((record) => record.name === name && record.id === "hot");
        if (complete && unreachable === 0) assert.equal(found?.attrs.value, value, JSON.stringify(query));
      }
      await setTimeout(50);
    }
  }));
  const upgrading = async () => {
    const hits = () => countersOf(reader).byLabel("view_reads").get("hit") ?? 0;
    for (const [i, data] of folders.entries()) {
      const before = hits();
      await until(() => hits() > before + 100);
      await peers[i].stop();
      peers[i] = await cluster.add(DENO_RUN, "--data", data);
    }
    await until(() => hot.every((name) => viewsOf(reader).entries.get(keyOf(name))?.shares.length > 0));
  };
  await Promise.all([checking, upgrading().finally(() => isUpgraded = true)]);
});

const ODD = {
  "attributes named constructor and toJSON": { constructor: "x", toJSON: "y" },
  "a long value that starts with U+FEFF": { note: `\ufeff${"x".repeat(70)}` },
};

for (const [what, attrs] of Object.entries(ODD)) {
  Deno.test(`a folder in which the released version stored ${what} opens whole`, async () => {
    await using cluster = await overlayOf(DENO_RUN, createOverlayKey());
    const data = cluster.folder();
    const records = someNames(100).map((name, i) => ({ name, attrs: i % 10 === 0 ? attrs : {} }));
    const old = await cluster.add(RELEASED, "--data", data);
    // Alone, it has no wire to trip on.
    await old.register(records);
    await old.kill();

    const other = await cluster.add(DENO_RUN);
    await cluster.add(DENO_RUN, "--data", data);
    await cluster.untilMembers(2);
    const spell = (list) => sorted(list.map(({ name, attrs }) => JSON.stringify([name, attrs])));
    const answer = await until(() => other.find({}).then((answer) => answer.complete && answer));
    assert.deepEqual(spell(answer.records), spell(records));
  });
}

Deno.test("counts, rankings, weights and pools work while some peers are still released ones", async () => {
  await using cluster = await overlayOf(DENO_RUN, createOverlayKey());
  await using service = startService("hello");
  const olds = await Promise.all([0, 1].map(() => cluster.add(RELEASED)));
  await cluster.untilMembers(2);
  const wait = { timeoutMs: 60_000 };
  await using guest = await join(cluster.url, { token: cluster.token, host: false });
  await assert.rejects(guest.find({ contains: "a" }), { code: "unsupported", message: /gateway is too old/ });
  await using peer = await join(cluster.url, { token: cluster.token, transport: "websocket" });
  const names = someNames(300);
  await olds[0].register(names.map((name, i) => ({ name, attrs: { i } })));
  await until(async () => (await peer.peers()).every(({ nodes }) => nodes > 10));

  const withA = names.filter((name) => name.includes("a"));
  assert.equal((await peer.count({ contains: "a", view: false }, wait)).count, withA.length);
  assert.deepEqual(sorted(namesIn(await peer.find({ contains: "a", view: false }, wait))), sorted(withA));
  assert.deepEqual(
    namesIn(await peer.find({ orderBy: "i", limit: 5, view: false }, wait)),
    names.slice(0, 5),
  );

  await olds[1].register([{ name: "web", endpoint: service.url }]);
  await guest.register({ name: "web", weight: 5, fetch: () => new Response("from a guest") }, wait);
  assert.equal((await olds[0].find({ name: "web" })).records.length, 2);
  for (const caller of [peer, guest]) {
    await using pool = await caller.pool("web", wait);
    assert.deepEqual(pool.records.map(({ weight }) => weight).sort(), [5, undefined]);
    const heard = new Set();
    await until(async () => heard.add(await (await pool.fetch("/", wait)).text()).size === 2);
  }
});

Deno.test("an upgrade seals the headers that a released peer stored, and a released peer heeds a node's health", async () => {
  await using cluster = await overlayOf(DENO_RUN, createOverlayKey());
  await using service = startService();
  const data = cluster.folder();
  const [old, reader] = await Promise.all([cluster.add(RELEASED, "--data", data), cluster.add(RELEASED)]);
  await cluster.untilMembers(2);
  const headers = { Authorization: "hunter2" };
  await old.register([{ name: "web", checks: [{ http: service.url, headers, interval: "50ms" }] }]);
  const checkAt = async (peer, query) => (await peer.find({ name: "web", ...query })).records[0]?.checks[0];
  assert.deepEqual((await until(() => checkAt(reader))).headers, headers);
  await old.stop();

  const owner = await cluster.add(DENO_RUN, "--data", data);
  service.requests.length = 0;
  assert.equal((await until(() => service.requests[1])).headers.get("authorization"), "hunter2");
  await until(async () => (await checkAt(reader)).sealed);
  assert.deepEqual([(await checkAt(reader)).headers, (await checkAt(owner, { secrets: true })).headers], [
    undefined,
    headers,
  ]);

  await consulAt(owner.api, cluster.token).put("/agent/maintenance?enable=true");
  assert.equal(await checkAt(reader), undefined);
  assert.deepEqual(await consulAt(reader.api, cluster.token).get("/health/service/web?passing"), []);
});

Deno.test("no read or write over HTTP fails while signaling and then each peer is upgraded", async () => {
  await using cluster = await overlayOf(RELEASED, createOverlayKey());
  const folders = [0, 1, 2].map(() => cluster.folder());
  const peers = await Promise.all(folders.map((data) => cluster.add(RELEASED, "--data", data)));
  await cluster.untilMembers(3);
  const names = someNames(300);
  await Promise.all(peers.map((peer, i) => peer.register(names.filter((_, at) => at % 3 === i))));

  // The clients of the peer that is being restarted have nobody to ask, so the other two are asked.
  const written = [];
  const whileWorking = async (serving, change) => {
    let isChanged = false;
    const work = async ([writer, reader]) => {
      do {
        const name = `${names[(7 * written.length) % names.length]}/${crypto.randomUUID()}`;
        await writer.register([name]);
        written.push(name);
        for (const wanted of [name, names[written.length % names.length]]) {
          const answer = await reader.find({ name: wanted });
          assert.deepEqual([answer.complete, namesIn(answer)], [true, [wanted]]);
        }
      } while (await setTimeout(20, !isChanged));
    };
    await Promise.all([work(serving), work(serving.toReversed()), change().finally(() => isChanged = true)]);
  };

  await whileWorking(peers.slice(1), async () => {
    await cluster.signaling.stop();
    cluster.launcher = DENO_RUN;
    await cluster.startSignaling();
  });
  for (const [i, data] of folders.entries()) {
    await whileWorking(peers.toSpliced(i, 1), async () => {
      await peers[i].stop();
      peers[i] = await cluster.add(DENO_RUN, "--data", data);
      await cluster.untilMembers(3);
    });
  }
  assert.deepEqual(sorted(namesIn(await peers[0].find({}))), sorted([...names, ...written]));
});

const entryPoints = [`${folder}/src/sim/simulation.ts`];
Deno.writeFileSync(`${folder}/simulation.js`, await bundle({ entryPoints, external: ["node:*"] }));
const Released = (await import(`file://${folder}/simulation.js`)).Simulation;

/** Starts released peers on the clock and network of `sim`. */
function releasedIn({ time, network, sites }) {
  return Object.assign(new Released({ seed: 2 }), { time, network, sites });
}

for (const seed of [1, 3]) {
  Deno.test(`no former holder brings back what was withdrawn at a released home, seed ${seed}`, async () => {
    const { sim, run, found, namesAt } = await loadedOverlay(4, 100, { seed });
    const home = sim.addSite();
    await run(releasedIn(sim).start(home));
    await sim.runPeriods(10);
    const ring = ringOf(sim.peers[0]);
    const owner = sim.sites.find(({ id }) => id === ring.neighboursOf(home.id, -1)[0]);
    const name = `${namesAt(home)[0]}/withdrawn`;
    await run(owner.peer.register({ name, linger: "1h" }));

    // The newcomer takes the place of the second holder.
    const newcomer = await run(sim.start(sim.addSite({ capacity: 1 })));
    membersOf(newcomer).updateSelf({ position: `${ring.positionOf(home.id)}\x01${newcomer.id}` });
    await sim.runPeriods(0.2);
    assert.deepEqual([ring.homeOf(name), ring.neighboursOf(home.id, 1)[0]], [home.id, newcomer.id]);
    await run(owner.peer.deregister(name));
    for (const site of [owner, home]) sim.crash(site);
    assert.deepEqual(await found(newcomer, { name }), []);
  });
}

Deno.test("a large overlay is upgraded under writes, with a herald of either version, and no complete answer misses one", async () => {
  const sim = new Simulation({ seed: 1 });
  const { time, sites } = sim;
  const released = releasedIn(sim);
  const names = [];
  const add = async (version) => {
    const peer = await time.finish(version.start(version.addSite()));
    const own = someNames(5, sites.length).map((name) => `${name}-${peer.id}`);
    await time.finish(peer.register(own.map((name) => ({ name, linger: "1h" })), { timeoutMs: 60_000 }));
    names.push(...own);
  };
  for (let i = 0; i < 36; i++) await add(released);

  const heralds = new Set();
  const releasedSites = [...sites];
  for (const site of releasedSites) {
    await add(sim);
    const [herald] = ringOf(sim.peers.at(-1)).entries;
    heralds.add(releasedSites.some(({ id }) => id === herald.id) ? "released" : "new");
    await time.finish(sim.close(site));
    const { records, complete } = await time.finish(
      sim.peers[0].find({ limit: 1000 }, { timeoutMs: 20_000 }),
    );
    assert.deepEqual([complete, sorted(namesIn({ records }))], [true, sorted(names)]);
  }
  assert.equal(heralds.size, 2);
  assert.notEqual(await sim.periodsUntil(() => sim.flaws(names).length === 0, 15, 1), null);
  assert.deepEqual([...released.errors, ...sim.errors], []);
});
