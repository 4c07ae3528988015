/**
 * `deno task reloads [COUNT]`. This process is a server. A tab in Chromium links to it by WebRTC, hosts its share of
 * the tree, and is reloaded while the server is sending to it.
 */
import { consoleAssets } from "../signaling/console.ts";
import { libraryFiles } from "../src/cli/build/library.ts";
import type * as library from "../src/platform/entries/browser.ts";
import { join, startSignaling } from "../src/platform/entries/server.ts";
import { launchBrowser } from "../test/support/browser.ts";

const RELOADS = Number(Deno.args[0] ?? 500);
const FIRST_RECORDS = 200;

interface Visit {
  readonly link: string | undefined;
  /** Null if its answer did not claim to be complete. */
  readonly found: number | null;
}

/** Runs in the page. It resolves while the tab's lookups and the server's stream are in full flow. */
async function getBusy(serverId: string): Promise<Visit> {
  // A server takes only a few offers a minute from one peer, so each page is a new one.
  sessionStorage.clear();
  const { join }: typeof library = await import(`${location.origin}/coppice.js`);
  const peer = await join(location.origin);
  const sleep = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));
  const linkNow = async (): Promise<string | undefined> =>
    (await peer.peers()).find(({ id }) => id === serverId)?.link;
  // The relay comes first if ICE is slow.
  for (let tries = 0; tries < 200 && await linkNow() !== "webrtc"; tries++) await sleep(50);
  const { records, complete } = await peer.find({ prefix: "kept/", limit: 10_000 });
  for (const { name } of records.slice(0, 8)) setInterval(() => peer.lookup(name, { view: false }), 10);
  const stream = await peer.connect((await peer.lookup("stream")).records[0]);
  await new Promise((resolve, reject) => {
    stream.on("message", resolve);
    stream.on("close", () => reject(new Error("the stream closed")));
  });
  return { link: await linkNow(), found: complete ? records.length : null };
}

const index = new TextEncoder().encode("<!doctype html><title>Reloads</title>");
const assets = consoleAssets({ ...await libraryFiles(), "index.html": index });
await using signaling = await startSignaling({ assets, stun: [], turn: [] });
const deaths: unknown[] = [];
await using server = await join(signaling.url, {
  log(level, event, fields) {
    if (event === "WebRTC process died") deaths.push(fields?.cause);
    else if (level === "error") console.error(event, fields);
  },
});

const kept: string[] = [];
async function keepMore(count: number): Promise<void> {
  const names = Array.from({ length: count }, (_, i) => `kept/${kept.length + i}`);
  await server.register(names.map((name) => ({ name })), { timeoutMs: 60_000 });
  kept.push(...names);
}
await keepMore(FIRST_RECORDS);
await server.register({
  name: "stream",
  async onConnect(channel) {
    // A send fails once the tab has gone.
    while (await channel.send(new Uint8Array(1024)).then(() => true, () => false));
  },
});

await using browser = await launchBrowser();
const page = await browser.newPage();
await page.goto(signaling.url);
let byWebRtc = 0, completeAnswers = 0, shortAnswers = 0;
for (let reload = 1; reload <= RELOADS; reload++) {
  const visit = await page.evaluate(getBusy, server.id).catch((error: Error) =>
    console.error(`Page ${reload} did not get busy: ${error.message.split("\n")[0]}`)
  );
  if (visit?.link === "webrtc") byWebRtc++;
  if (typeof visit?.found === "number") {
    completeAnswers++;
    if (visit.found < kept.length) shortAnswers++;
  }
  await Promise.all([page.reload(), keepMore(1)]);
  if (reload % 50 === 0) console.log(`${reload} reloads`);
}

const { records } = await server.find({ prefix: "kept/", limit: 10_000 }, { timeoutMs: 60_000 });
const found = new Set(records.map(({ name }) => name));
const lost = kept.filter((name) => !found.has(name));
console.log(`The server outlived ${RELOADS} reloads, ${byWebRtc} of them of a tab linked by WebRTC.`);
console.log(`Deaths of its WebRTC process: ${deaths.length}`);
for (const [cause, { length }] of Map.groupBy(deaths, String)) console.log(`  ${length}: ${cause}`);
console.log(`Complete answers in the tab that lacked a record: ${shortAnswers} of ${completeAnswers}`);
console.log(`Records lost: ${lost.length} of ${kept.length}`);
if (lost.length > 0 || shortAnswers > 0 || byWebRtc === 0) Deno.exitCode = 1;
