import assert from "node:assert/strict";
import { FAULT_NAMES, FAULTS } from "../../../src/peer/chaos/catalogue.ts";
import { example } from "../../lab/scenarios/support.ts";
import { openTab, startEdge } from "../../platform/edge/support.ts";
import { launchBrowser } from "../../support/browser.ts";
import { Cluster } from "../../support/cluster.ts";
import { someNames } from "../../support/names.ts";
import { runCli } from "../../support/run-cli.ts";
import { until } from "../../support/until.ts";

/** With a shorter one, six peers on a busy machine keep declaring each other dead. */
const PERIOD_MS = 1000;
const NAMES = someNames(160);
/** One of each kind. */
const PROTOCOL = "--protocol=dijkstra-ring";
const VICTIMS = ["process", "tab", "edge"];

/** Two tabs, an edge peer and three processes, the last of which does not allow chaos. */
async function startMixedOverlay(stack) {
  const cluster = stack.use(await Cluster.of(0, { period: `${PERIOD_MS}ms`, signalArgs: ["--index", "os"] }));
  // The same for all, so that each gets a fair share of the nodes.
  const capacity = 10_000;
  const named = (name) => [`--name=${name}`, `--capacity=${capacity}`];
  const [browser, observer, , spared, edge] = await Promise.all([
    launchBrowser().then((browser) => stack.use(browser)),
    cluster.addPeer(...named("observer"), "--allow-chaos", PROTOCOL),
    cluster.addPeer(...named("process"), "--allow-chaos"),
    cluster.addPeer(...named("spared")),
    startEdge(cluster, ...named("edge"), "--allow-chaos", PROTOCOL),
  ]);
  const open = (name) => openTab(browser, cluster.url, { name, capacity, allowChaos: true });
  const [tab] = await Promise.all([open("tab"), open("other tab")]);
  await cluster.untilMembers(6);
  await observer.register(NAMES);
  const peers = await until(async () => {
    const peers = await observer.get("/api/peers");
    return peers.filter(({ nodes }) => nodes > 3).length === 6 && peers;
  }, { everyMs: 100 });
  assert.deepEqual(peers.map(({ kind }) => kind).sort(), [
    "browser",
    "browser",
    "deno",
    "deno",
    "deno",
    "edge",
  ]);
  const willing = peers.map(({ id }) => id).filter((id) => id !== spared.id).sort();
  return { cluster, observer, spared, edge, tab, willing };
}

Deno.test("in an overlay of tabs, processes and an edge peer", async (t) => {
  await using stack = new AsyncDisposableStack();
  const { cluster, observer, spared, edge, tab, willing } = await startMixedOverlay(stack);
  const control = (order) => observer.post(`/api/chaos/${order}`, {});
  const look = () => observer.get("/api/chaos/observation");
  const isAmiss = async (kind) => (await look()).troubles.some((trouble) => trouble.kind === kind);
  const allNodes = () => observer.get("/api/nodes", { all: true });
  let seed = 0;

  async function strike(fault, settings) {
    const { targets, struck } = await observer.post("/api/chaos", {
      fault,
      share: 0.5,
      seed: seed++,
      ...settings,
    });
    assert.deepEqual(targets.sort(), willing);
    return struck;
  }

  const untilWhole = () =>
    until(async () => {
      const { troubles, members } = await look();
      assert.deepEqual([troubles, members.length], [[], 6]);
      const { records, complete } = await spared.find({ prefix: "" });
      assert.deepEqual([records.map(({ name }) => name).sort(), complete], [NAMES.toSorted(), true]);
      return true;
    }, { everyMs: 50 });

  /** No hold keeps these from being mended, so it may take more than one strike to catch them. */
  const untilCaught = (kind) => (fault) => until(() => strike(fault).then(() => isAmiss(kind)));

  /** For state that is there only while it is used. */
  const untilStruck = (use) => (fault) =>
    until(async () => (await use(), await strike(fault, { share: 1 }) > 0));

  const damageByGroup = {
    async node(fault) {
      await control("hold");
      const before = Map.groupBy(await allNodes(), ({ peer }) => peer);
      await strike(fault);
      const after = Map.groupBy(await allNodes(), ({ peer }) => peer);
      for (const peer of willing) assert.notDeepEqual(after.get(peer), before.get(peer));
      assert.ok(await isAmiss("tree"));
    },
    record: untilCaught("records"),
    copy: untilCaught("copies"),
    async peer(fault) {
      await observer.post("/api/chaos", { fault, peers: VICTIMS, for: "1m" });
      await until(async () =>
        (await observer.get("/api/peers")).every(({ name }) => !VICTIMS.includes(name))
      );
      const hosted = [await edge.get("/api/nodes"), await tab.evaluate(() => peer.core.inspector.nodes())];
      if (fault === "crash") assert.deepEqual(hosted, [[], []]);
    },
  };

  const damageByFault = {
    digests: untilCaught("digests"),
    "member-table": untilCaught("members"),
    "ring-positions": untilCaught("members"),
    views: untilStruck(() => observer.find({ prefix: "" })),
    "read-leases": untilStruck(() => observer.find({ prefix: "" })),
    async listings(fault) {
      // With a node for each value the index spreads over several peers, and so is never all at the one that is spared.
      const indexed = NAMES.map((name) => ({ name, attrs: { os: name } }));
      await observer.register(indexed);
      const page = async () =>
        (await observer.find({ where: "os", limit: NAMES.length - 2, view: false })).records;
      await untilStruck(() => observer.find({ where: "os", limit: 2, view: false }))(fault);
      await until(async () =>
        String((await page()).map(({ name }) => name)) === String(NAMES.toSorted().slice(0, -2))
      );
      await observer.register(NAMES);
    },
    async protocol() {
      // The command strikes through the same route.
      const { code, stdout } = await runCli(observer.url, [
        "protocol",
        "run",
        "dijkstra-ring",
        "--size=6",
        "--faults=1",
      ]);
      assert.match(stdout, /Chaos corrupted 6 processes: legitimate after/);
      assert.equal(code, 0);
    },
    async zones(fault) {
      await untilStruck(() => {})(fault);
      const zonesAt = async (peer) =>
        (await peer.get("/api/peers")).map(({ id, zone }) => `${id} ${zone}`).sort().join();
      await until(async () => await zonesAt(observer) === await zonesAt(spared));
    },
    async pools(fault) {
      await tab.evaluate(async () => void (globalThis.pool = await peer.pool({ prefix: "" })));
      await untilStruck(() => {})(fault);
      await until(() => tab.evaluate((size) => [...peer.core.pools][0].entries.size === size, NAMES.length));
      await tab.evaluate(() => pool.close());
    },
    async "wave-state"(fault) {
      await untilCaught("waves")(fault);
      assert.equal((await observer.post("/api/verify")).correct, true);
    },
    async streams(fault) {
      const resets = () => tab.evaluate(() => peer.core.context.counters.total("stream_resets"));
      const before = await resets();
      await until(() => strike(fault, { share: 1 }).then(async () => await resets() > before), {
        everyMs: PERIOD_MS,
      });
    },
    async "stray-messages"(fault) {
      await control("hold");
      await strike(fault, { share: 1 });
      await control("step");
      assert.ok(await isAmiss("tree"));
    },
    async loss(fault) {
      await strike(fault, { share: 1, for: "1m" });
      assert.equal((await observer.find({ prefix: "", timeout: `${PERIOD_MS}ms` })).complete, false);
    },
    async delay(fault) {
      await strike(fault, { share: 1, delay: "150ms", for: "1m" });
      const askedAt = performance.now();
      await observer.find({ prefix: "" });
      assert.ok(performance.now() - askedAt > 290, "the question and its answer are both held back");
    },
    async duplication(fault) {
      await tab.evaluate(() => {
        const seen = new Set();
        globalThis.repeaters = new Set();
        globalThis.stopListening = peer.core.transport.router.arrived.on(({ from, payload }) => {
          const packet = `${from} ${payload.t} ${payload.epoch} ${payload.seq} ${payload.ack}`;
          if (payload.t === "data" && seen.has(packet)) repeaters.add(from);
          seen.add(packet);
        });
      });
      await strike(fault, { share: 1, for: "1m" });
      await until(async () => {
        const twice = await tab.evaluate(() => peer.find().then(() => [peer.id, ...repeaters]));
        return willing.every((id) => twice.includes(id));
      });
      await tab.evaluate(() => stopListening());
    },
  };

  await untilWhole();
  for (const fault of FAULT_NAMES) {
    await t.step(`${fault} does damage, which heals`, async () => {
      await (damageByFault[fault] ?? damageByGroup[FAULTS[fault].unit])(fault).finally(() => control("stop"));
      await untilWhole();
    });
  }

  await t.step("the peer that does not allow chaos is touched by no fault, and starts none", async () => {
    for (const fault of FAULT_NAMES) {
      await assert.rejects(observer.post("/api/chaos", { fault, share: 1, peers: ["spared"] }), {
        status: 404,
      });
      await assert.rejects(spared.post("/api/chaos", { fault }), { status: 403 });
    }
    assert.deepEqual((await control("hold")).map(({ id }) => id).sort(), willing);
    await control("resume");
    await untilWhole();
  });

  await t.step("chaos run drives a scenario through the edge peer, and leaves nothing behind", async () => {
    const page = `${cluster.folder()}/report.html`;
    // test/peer/healing-bounds.test.ts asserts the example's bound on healing.
    const input = Deno.readTextFileSync(example("scramble.yaml"))
      .replace(/^expect:\n +heals-within: .*/m, "watch: 12 periods\nexpect:");
    const { code, stdout, stderr } = await runCli(edge.api, ["chaos", "run", "-", "--report", page], {
      input,
    });
    assert.equal(code, 0, stdout + stderr);
    assert.match(
      stdout,
      /6 live peers \(.*2 browser.*1 not allowing chaos\)[^]*Faulty nodes, at most +\d{3}[^]*Passed/,
    );
    await untilWhole();
    await tab.goto(`file://${page}`);
    assert.equal(await tab.locator("svg path[stroke-width]").count(), 12);
  });
});
