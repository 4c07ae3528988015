import assert from "node:assert/strict";
import { libraryFiles } from "../../../../src/cli/build/library.ts";
import { Project } from "../../../cli/build/project.ts";
import { apiAt } from "../../../support/api.ts";
import { launchBrowser } from "../../../support/browser.ts";
import { Cluster } from "../../../support/cluster.ts";
import { DENO_RUN } from "../../../support/run-cli.ts";
import { ask, Tabs, untilLinked } from "../../../support/tabs.ts";
import { until } from "../../../support/until.ts";
import { webRtcProcessesOf } from "../../../support/webrtc-process.ts";

const SIGNALING = { stun: [], turn: [], library: await libraryFiles() };
/** The addon crashes in about one round of eight. */
const ROUNDS = 40;

/** The page closes its connection, as a reload does, once a burst is under way. */
function closeOnBurst() {
  const watch = (connection, channel) => {
    let frames = 0;
    channel.addEventListener("message", ({ data }) => {
      if (!new TextDecoder().decode(data).endsWith("burst") || ++frames !== 20) return;
      connection.close();
      onConnectionClosed();
    });
    return channel;
  };
  globalThis.RTCPeerConnection = class extends RTCPeerConnection {
    constructor(config) {
      super(config);
      this.addEventListener("datachannel", ({ channel }) => watch(this, channel));
    }
    createDataChannel(...args) {
      return watch(this, super.createDataChannel(...args));
    }
  };
}

/** Runs in the page, as a new guest each time. True if it got to close its connection during a burst. */
async function askForBurst() {
  const { join } = await import("/coppice.js");
  const guest = await join(location.origin, { host: false });
  try {
    const channel = await guest.connect((await guest.lookup("burst")).records[0]);
    const hasClosed = new Promise((resolve) => globalThis.onConnectionClosed = () => resolve(true));
    await channel.send(guest.id);
    // The last round may yet kill the server's WebRTC process, and this call with it.
    return await Promise.race([hasClosed, channel.closed.then(() => false)]);
  } finally {
    guest.close();
  }
}

Deno.test("a server outlives tabs that close their connections while it sends", async () => {
  await using browser = await launchBrowser();
  await using tabs = await Tabs.start(browser, SIGNALING);
  const page = await browser.newPage();
  await page.goto(tabs.url);
  await page.evaluate(closeOnBurst);

  await using server = await new Project(import.meta.dirname, {}).start(
    /http\S+\n/,
    ...DENO_RUN,
    "sending-server.ts",
    tabs.url,
  );
  const api = apiAt(server.said[0].trim());
  for (let round = 0; round < ROUNDS; round++) {
    await until(() => page.evaluate(askForBurst), { timeoutMs: 60_000 });
    assert.equal((await api.find({ name: "burst" })).records.length, 1);
  }
});

Deno.test("killing a server's WebRTC process loses no record", async (t) => {
  await using browser = await launchBrowser();

  /** A server and a tab, linked by WebRTC, with records of both. */
  async function withPair(serverArgs, check) {
    await using tabs = await Tabs.start(browser, { ...SIGNALING, period: "1s" });
    await using cluster = Object.assign(new Cluster(), { url: tabs.url });
    const server = await cluster.addPeer(...serverArgs);
    const tab = await tabs.open();
    await untilLinked([tab], "webrtc", 2);
    const names = [];
    const register = async (stage) => {
      const [ofServer, ofTab] = ["server", "tab"].map((owner) =>
        Array.from({ length: 50 }, (_, i) => ({ name: `${stage}/${owner}/${i}` }))
      );
      // On a busy machine an acknowledgement may be late, and registering again does no harm.
      await until(() => server.register(ofServer));
      await until(() => tab.evaluate((records) => peer.register(records).then(() => true), ofTab));
      names.push(...[...ofServer, ...ofTab].map(({ name }) => name));
    };
    await register("before");
    await check({
      register,
      kill: () => webRtcProcessesOf(server.child.pid).forEach(({ pid }) => Deno.kill(pid, "SIGKILL")),
      link: async () => (await server.get("/api/peers")).find(({ id }) => id === tab.id).link,
      log: () => server.output.stderr,
    });
    await untilLinked([tab], "webrtc", 2);
    await register("after");
    for (const find of [() => server.find(), () => ask(tab, "find", {})]) {
      const { records } = await until(async () => {
        const answer = await find();
        return answer.complete && answer;
      });
      assert.deepEqual(records.map(({ name }) => name).sort(), names.toSorted());
    }
    assert.deepEqual(tabs.errors, []);
  }

  await t.step(
    "its death is logged, and the link forms again",
    () =>
      withPair([], async ({ kill, link, log }) => {
        kill();
        await until(() => /warn +WebRTC process died cause=".* SIGKILL"/.test(log()));
        await until(async () => await link() === "webrtc");
      }),
  );

  await t.step(
    "while it keeps dying the link falls back to the relay, and then returns",
    () =>
      withPair(["--advertise", "ws://127.0.0.1:1"], async ({ register, kill, link }) => {
        await until(async () => (kill(), await link() === "relay"));
        await register("during");
        await until(async () => await link() === "webrtc", { timeoutMs: 120_000 });
      }),
  );
});
