/**
 * Counts what the idle tabs of a keyed overlay send to a signaling Worker:
 * `deno task edge-bill [--tabs 10] [--seconds 3600] [--period 1s] [--relay]`, in the simulator, where
 * `--crashed N` and `--frozen N` add tabs that have been lost. With `--real` it is Chromium and workerd.
 */
import { parseArgs } from "node:util";
import { createInvite, createOverlayKey, overlayOf } from "../src/auth/overlay-key.ts";
import { parsePeriod } from "../src/base/duration.ts";
import { workerScript } from "../src/cli/build/artifacts.ts";
import { claimAddress } from "../src/cli/claim-address.ts";
import { startWorker } from "../src/cli/workerd/local-worker.ts";
import { Simulation } from "../src/lab/sim/simulation.ts";
import type { PeerOptions } from "../src/peer/options.ts";
import type * as library from "../src/platform/entries/browser.ts";
import { launchBrowser } from "../test/support/browser.ts";
import { sleep } from "../test/support/until.ts";

const MESSAGES_PER_REQUEST = 20;
const EVICT_AFTER_MS = 10_000;
const WARM_UP_PERIODS = 20;

const { values } = parseArgs({
  options: {
    tabs: { type: "string", default: "10" },
    seconds: { type: "string", default: "3600" },
    period: { type: "string", default: "1s" },
    crashed: { type: "string", default: "0" },
    frozen: { type: "string", default: "0" },
    relay: { type: "boolean" },
    real: { type: "boolean" },
  },
});
const [tabs, seconds, crashed, frozen] = [values.tabs, values.seconds, values.crashed, values.frozen].map(
  Number,
);
const periodMs = parsePeriod(values.period);
const transport: PeerOptions["transport"] = values.relay ? "relay" : undefined;

const messages = await (values.real ? countInChromium() : countInSimulator());
const perHour = messages * 3600 / seconds;
console.log(
  `${messages} messages in ${seconds} s: ${Math.round(perHour)} an hour, ` +
    `or ${Math.round(24 * perHour / MESSAGES_PER_REQUEST)} requests a day.`,
);

/** The simulator has no WebRTC, so its direct links are WebSockets. */
async function countInSimulator(): Promise<number> {
  const sim = new Simulation({
    seed: 1,
    periodMs,
    delayMs: 20,
    keyed: true,
    evictAfterMs: EVICT_AFTER_MS,
    backsOff: true,
  });
  for (let i = 0; i < tabs + crashed + frozen; i++) {
    await sim.time.finish(sim.start(sim.addSite({ kind: "browser", transport })));
  }
  for (const site of sim.sites.slice(0, crashed)) sim.crash(site);
  for (const { machine } of sim.sites.slice(crashed, crashed + frozen)) machine.pause();
  await sim.runPeriods(WARM_UP_PERIODS);
  const { received } = sim.hibernatingHub!;
  const before = received.messages;
  await sim.time.run(1000 * seconds);
  return received.messages - before;
}

async function countInChromium(): Promise<number> {
  const key = createOverlayKey();
  await using worker = await startWorker({
    worker: "signaling",
    script: await workerScript("signaling"),
    address: await claimAddress({ host: "127.0.0.1", port: 0 }),
    variables: { COPPICE_OVERLAY: overlayOf(key), COPPICE_PERIOD: values.period },
    reachesOut: false,
    log() {},
  });
  await using browser = await launchBrowser();
  const context = await browser.newContext();
  const token = createInvite(key, { rights: ["host"] });
  let sent = 0;
  for (let i = 0; i < tabs; i++) {
    const page = await context.newPage();
    page.on("websocket", (socket) => socket.on("framesent", () => sent++));
    await page.goto(`${worker.url}/healthz`);
    await page.evaluate(async (options) => {
      const { join }: typeof library = await import(`${location.origin}/coppice.js`);
      await join(location.origin, options);
    }, { token, transport });
  }
  await sleep(WARM_UP_PERIODS * periodMs);
  const before = sent;
  await sleep(1000 * seconds);
  return sent - before;
}
