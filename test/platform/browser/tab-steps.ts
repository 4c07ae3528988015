/** What holds for tabs that have WebRTC, in whichever browser. */
import assert from "node:assert/strict";
import { once } from "node:events";
import { bundle } from "../../../src/cli/build/bundle.ts";
import { Cluster } from "../../support/cluster.ts";
import { freePort } from "../../support/free-port.ts";
import { someNames } from "../../support/names.ts";
import { ask, joinIn, register, statusOf, Tabs, untilFound, untilLinked } from "../../support/tabs.ts";
import { until } from "../../support/until.ts";

const named = (names) => names.map((name) => ({ name }));

/** 400 records of 4 KiB, registered in one tab and read in another. */
async function passLargeResult(from, to) {
  const textOf = (name) => name.padEnd(4096, name);
  const names = Array.from({ length: 400 }, (_, i) => `large/${i}`).sort();
  await register(from, names.map((name) => ({ name, attrs: { text: textOf(name) } })));
  const records = await untilFound(to, { prefix: "large/" }, names.length);
  assert.ok(JSON.stringify(records).length > 1.5 * 2 ** 20);
  assert.deepEqual(records.map(({ attrs }) => attrs.text), names.map(textOf));
}

export async function assertTalks(caller, callee) {
  await callee.evaluate(async () => {
    await peer.register({
      name: `echo/${peer.id}`,
      onConnect: (channel) => channel.on("message", (message) => channel.send(message)),
    });
  });
  const echoed = await caller.evaluate(async (name) => {
    const channel = await peer.connect((await peer.lookup(name)).records[0]);
    await channel.send(new Uint8Array(2 ** 20).fill(7));
    for await (const bytes of channel) return bytes.reduce((sum, byte) => sum + byte);
  }, `echo/${callee.id}`);
  assert.equal(echoed, 7 * 2 ** 20);
}

/** While `iceFails` is set, a page may use only TURN, and has none. */
function failIce() {
  globalThis.iceFails = true;
  globalThis.RTCPeerConnection = class extends RTCPeerConnection {
    constructor(config) {
      super(iceFails ? { ...config, iceTransportPolicy: "relay" } : config);
    }
  };
}

export function withoutGoodbye() {
  addEventListener("pagehide", (event) => event.stopImmediatePropagation());
}

/** Once `throttled` is set, timers run once a minute, as Chromium has it for a tab that has long been hidden. */
function throttleTimers() {
  const { setTimeout } = globalThis;
  globalThis.setTimeout = (task, ms = 0) => setTimeout(task, globalThis.throttled ? ms + 60_000 : ms);
}

/** `freeze` stops a tab of `browser`, and returns the way to wake it. It stops none of `otherBrowser`. */
export async function checkTabs(step, browser, { otherBrowser, freeze }) {
  // Its attempts at WebRTC take eight seconds to fail, which they can do during the other steps.
  await using relayed = await Tabs.start(browser, { period: "1s" });
  const withoutIce = [
    await relayed.open({}, { before: failIce }),
    await relayed.open({}, { before: failIce }),
  ];

  await step("with ICE failing, all works by relay", async () => {
    await untilLinked(withoutIce, "relay");
    await passLargeResult(...withoutIce);
    await assertTalks(...withoutIce);
    await untilLinked(withoutIce, "relay");
    for (const page of withoutIce) await page.evaluate(() => iceFails = false);
  });

  await step("three tabs share a tree over WebRTC, and need signaling no longer", async () => {
    await using tabs = await Tabs.start(browser, { period: "1s" });
    const pages = [await tabs.open(), await tabs.open(), await tabs.open()];
    const guest = await tabs.open({ host: false });
    await untilLinked(pages, "webrtc");
    await register(pages[0], named(someNames(300)));
    await until(async () => (await Promise.all(pages.map(statusOf))).every(({ nodes }) => nodes > 0));
    for (const page of [...pages, guest]) await untilFound(page, {}, 300);
    await until(async () => (await ask(guest, "peers")).filter(({ link }) => link === "webrtc").length >= 2);
    // On a busy machine this can get a tab declared dead, and only signaling brings back one that has no link left.
    await passLargeResult(pages[2], pages[0]);
    await untilLinked(pages, "webrtc");

    await tabs.signaling.close();
    await until(async () => (await Promise.all(pages.map(statusOf))).every(({ signaling }) => !signaling));
    await pages[0].evaluate((id) => peer.core.transport.links.drop(id, "a test"), pages[1].id);
    await untilLinked(pages, "webrtc");
    await register(pages[1], { name: "after/signaling" });
    for (const page of [...pages, guest]) {
      assert.equal((await ask(page, "lookup", "after/signaling")).records[0].owner, pages[1].id);
    }
    await assertTalks(pages[0], guest);
    assert.deepEqual(tabs.errors, []);
  });

  await step(
    "a tab hosts nodes beside Deno peers, and closing it without a goodbye loses none of their records",
    async () => {
      await using tabs = await Tabs.start(browser);
      await using cluster = Object.assign(new Cluster(), { url: tabs.url });
      const servers = await Promise.all([cluster.addPeer(), cluster.addPeer()]);
      const page = await tabs.open({}, { before: withoutGoodbye });
      await ask(page, "rename", "Ada's tab");
      await servers[0].register(someNames(1000));
      const viewAt = async (server) => (await server.get("/api/peers")).find(({ id }) => id === page.id);
      for (const server of servers) {
        await until(async () => (await viewAt(server)).link === "webrtc" && (await viewAt(server)).nodes > 0);
        assert.partialDeepStrictEqual(await viewAt(server), {
          kind: "browser",
          name: "Ada's tab",
          capacity: 50_000,
        });
      }

      // Or signaling would say goodbye for it.
      await page.evaluate(() => peer.core.transport.signaling[0].close());
      await page.close();
      await cluster.untilMembers(2);
      for (const server of servers) {
        const { records, complete, unreachable } = await server.find({ prefix: "" });
        assert.deepEqual([records.length, complete, unreachable], [1000, true, 1]);
      }
      assert.deepEqual(tabs.errors, []);
    },
  );

  await step("a tab loads views when it needs them, to feed a server's and to read its own", async () => {
    await using tabs = await Tabs.start(browser, { period: "1s" });
    await using cluster = Object.assign(new Cluster(), { url: tabs.url });
    const server = await cluster.addPeer();
    const page = await tabs.open();
    const hasViews = () =>
      page.evaluate(() =>
        performance.getEntriesByType("resource").some(({ name }) => name.includes("-views-"))
      );
    await server.register(someNames(200));
    await until(async () => (await statusOf(page)).nodes > 0);
    for (let reads = 0; reads < 3; reads++) await untilFound(page, {}, 200);
    assert.equal(await hasViews(), false);

    await until(async () => (await server.find({ stale: "1m" })).age === 0);
    assert.equal(await hasViews(), true);
    for (const [i, name] of someNames(4).entries()) {
      await register(page, { name, id: "another" });
      assert.equal((await server.find({})).records.length, 201 + i);
    }
    const { records } = await until(async () => {
      const answer = await ask(page, "find", { stale: "1m" });
      return answer.age > 0 && answer;
    });
    assert.equal(records.length, 204);
    assert.deepEqual(tabs.errors, []);
  });

  await using tabs = await Tabs.start(browser);
  const [steady, fickle] = [
    await tabs.open({}, { browser: otherBrowser }),
    await tabs.open({}, { before: throttleTimers }),
  ];
  const untilMembers = (count) => until(async () => (await statusOf(steady)).peers === count);
  await register(steady, named(someNames(300)));

  await step("a frozen tab is routed round, and rejoins with its records on waking", async () => {
    await register(fickle, { name: "sleeper", linger: "1s" });
    await until(async () => (await statusOf(fickle)).nodes > 0);
    const wake = await freeze(fickle);
    await untilMembers(1);
    await untilFound(steady, {}, 300);

    await wake();
    await untilLinked([steady, fickle], "webrtc");
    await untilFound(steady, { name: "sleeper" }, 1);
    await untilFound(fickle, {}, 301);
  });

  await step("a tab whose timers run once a minute stays a member, and serves", async () => {
    await fickle.evaluate(() => globalThis.throttled = true);
    const verdicts = await steady.evaluate(async (id) => {
      const { overlay, heartbeat } = peer.core;
      const verdicts = [];
      overlay.members.changed.on((member) => member.id === id && verdicts.push(member.state));
      const until = heartbeat.periods + 8;
      await new Promise((done) => heartbeat.pulsed.on(() => heartbeat.periods >= until && done()));
      return verdicts;
    }, fickle.id);
    assert.ok(!verdicts.includes("dead"));
    await register(fickle, { name: "hidden" });
    await untilFound(steady, {}, 302);
    await fickle.evaluate(() => peer.core.context.clock.sleep(10));
  });

  await step("twenty reloads leave one member, and nobody counted as lost", async () => {
    const { id } = fickle;
    for (let i = 0; i < 20; i++) {
      await fickle.reload();
      assert.equal((await joinIn(fickle)).id, id);
    }
    await untilLinked([steady, fickle], "webrtc");
    assert.equal((await ask(steady, "peers", { all: true })).length, 2);
    await untilFound(steady, {}, 300);
    assert.equal((await statusOf(steady)).unreachable, 0);
  });

  await step("a duplicated tab is another peer, and says goodbye when it is closed", async () => {
    // A window that a page opens starts with a copy of its sessionStorage, as a duplicate does.
    const [[twin]] = await Promise.all([
      once(await tabs.contextIn(browser), "page"),
      fickle.evaluate(() => void open(location.href)),
    ]);
    await until(() => twin.evaluate(() => document.title === "tab"));
    assert.notEqual((await joinIn(twin)).id, fickle.id);
    await untilLinked([steady, fickle, twin], "webrtc");
    await twin.close({ runBeforeUnload: true });
    await untilMembers(2);
    assert.equal((await statusOf(steady)).unreachable, 0);
    assert.deepEqual(tabs.errors, []);
  });

  await step("a tab works outside a secure context, and markup in a name is only a name", async () => {
    const port = freePort();
    const url = `http://phone.test:${port}`;
    // Built from the source with no plugin, so that this also shows it to need no shim.
    const library = {
      "coppice.js": await bundle({ entryPoints: ["src/platform/entries/browser.ts"], plugins: [] }),
    };
    await using lan = await Tabs.start(browser, {
      library,
      listen: `127.0.0.1:${port}`,
      allowOrigins: [url],
      // Probes wait behind the large message, which takes Firefox a second.
      period: "10s",
    });
    const [phone, desktop] = [await lan.open({}, { url }), await lan.open()];
    assert.deepEqual(await phone.evaluate(() => [isSecureContext, typeof crypto.subtle]), [
      false,
      "undefined",
    ]);
    await untilLinked([phone, desktop], "webrtc");
    const name = "<img src=x onerror=alert(1)>";
    await register(phone, { name });
    assert.equal((await ask(desktop, "lookup", name)).records[0].name, name);
    await assertTalks(desktop, phone);
    assert.deepEqual(lan.errors, []);
  });

  await step("tabs on the relay move to WebRTC once ICE works", async () => {
    await untilLinked(withoutIce, "webrtc");
    await untilFound(withoutIce[1], { prefix: "large/" }, 400);
    const attempts = await withoutIce[0].evaluate(() => peer.core.context.counters.total("rtc_connections"));
    assert.ok(attempts >= 2 && attempts <= 4, `${attempts} attempts`);
    assert.deepEqual(relayed.errors, []);
  });
}
