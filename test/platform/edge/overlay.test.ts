import assert from "node:assert/strict";
import { createOverlayKey } from "../../../src/auth/overlay-key.ts";
import { launchBrowser } from "../../support/browser.ts";
import { Cluster } from "../../support/cluster.ts";
import { someNames } from "../../support/names.ts";
import { ask } from "../../support/tabs.ts";
import { PATIENCE_MS, until } from "../../support/until.ts";
import { openTab, startEdge } from "./support.ts";

/** With equal capacities, 300 names are enough for every peer to be given some. */
const CAPACITY = 25_000;
const PEER_ARGS = ["--allow-chaos", "--capacity", String(CAPACITY)];
const TAB_OPTIONS = { allowChaos: true, capacity: CAPACITY };

const PATIENTLY = { timeoutMs: PATIENCE_MS };

const asApi = (tab) => ({
  register: (names) => ask(tab, "register", names.map((name) => ({ name })), PATIENTLY),
  find: (query) => ask(tab, "find", query, PATIENTLY),
});

/** Loads 300 names, has each peer register one more, scrambles every node, and checks all answers before and after. */
async function doesTheMainJob(api, everyone) {
  const members = () => api.get("/api/peers");
  await until(async () => (await members()).length === everyone.length);
  const names = someNames(300);
  await api.register(names);
  await until(async () => (await members()).every(({ nodes }) => nodes >= 20), { everyMs: 200 });

  for (const [i, peer] of everyone.entries()) {
    names.push(`from/${i}`);
    await peer.register([`from/${i}`]);
    for (const other of everyone) assert.equal((await other.find({ name: `from/${i}` })).records.length, 1);
  }

  await api.untilLegitimate(names);
  const { peers, struck } = await api.post("/api/chaos", { fault: "scramble", share: 1, seed: 1 });
  assert.equal(peers, everyone.length);
  // Not the exact number of nodes: any that are on their way between two peers are missed.
  assert.ok(struck > names.length / 2, `struck only ${struck} nodes`);
  await api.untilLegitimate(names);
  for (const peer of everyone) {
    const { records } = await until(async () => {
      const answer = await peer.find({ prefix: "" });
      return answer.complete && answer;
    });
    assert.deepEqual(records.map(({ name }) => name), names.toSorted());
  }
}

for (const key of [undefined, createOverlayKey()]) {
  Deno.test(`edge peers in an overlay ${key ? "with" : "without"} a key`, async (t) => {
    await using browser = await launchBrowser();

    await t.step("a tab, a Deno peer and two edge peers share one tree, and it heals", async () => {
      await using cluster = await Cluster.of(1, { period: "500ms", peerArgs: PEER_ARGS, key });
      const [east, west, tab] = await Promise.all([
        startEdge(cluster, "--name", "east", ...PEER_ARGS),
        startEdge(cluster, "--name", "west", ...PEER_ARGS),
        openTab(browser, cluster.url, { ...TAB_OPTIONS, token: cluster.token }),
      ]);
      await doesTheMainJob(east, [cluster.peers[0], east, west, asApi(tab)]);

      await until(async () => {
        const links = (await east.get("/api/peers")).map(({ kind, link }) => `${kind} ${link}`);
        assert.deepEqual(links.sort(), [
          "browser websocket",
          "deno websocket",
          "edge self",
          "edge websocket",
        ]);
        return true;
      });
      await tab.close();

      const fromPage = await fetch(`${east.url}/api/status`, {
        headers: { origin: "https://other.example" },
      });
      assert.equal((await fromPage.json()).error.code, key ? "unauthorized" : "forbidden");
      const proxied = await fetch(`${east.url}/healthz`, { headers: { "x-forwarded-for": "192.0.2.1" } });
      assert.match(await proxied.text(), key ? /"ok":true/ : /has no key.*COPPICE_INSECURE/);
    });

    await t.step("tabs and edge peers need no other server", async () => {
      await using cluster = await Cluster.of(0, {
        period: "500ms",
        signalArgs: ["--edge", "--index", "os"],
        key,
      });
      const [edge, ...tabs] = await Promise.all([
        startEdge(cluster, "--name", "east", "--name", "west", ...PEER_ARGS),
        openTab(browser, cluster.url, { ...TAB_OPTIONS, token: cluster.token }),
        openTab(browser, cluster.url, { ...TAB_OPTIONS, token: cluster.token }),
      ]);
      await doesTheMainJob(edge, [edge.named("east"), edge.named("west"), ...tabs.map(asApi)]);
      assert.deepEqual(await tabs[0].evaluate(() => peer.core.settings.indexes), ["os"]);

      const console = await browser.newPage();
      await console.goto(key ? `${cluster.url}/#token=${cluster.token}` : cluster.url);
      await until(async () => (await edge.get("/api/status")).peers === 5);

      const foreign = await browser.newPage();
      await foreign.goto(`http://app.test:${new URL(cluster.url).port}/healthz`);
      const joinFromForeign = (token) =>
        foreign.evaluate(
          async ([url, token]) => void await (await import(`${url}/coppice.js`)).join(url, { token }),
          [cluster.url, token],
        );
      await assert.rejects(joinFromForeign(), key ? /needs a token/ : /--allow-origin http:\/\/app\.test/);
      if (key) await joinFromForeign(cluster.token);
    });
  });
}
