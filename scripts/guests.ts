/**
 * `deno task guests [--guests N] [--period DURATION] [--linger DURATION] [--profile FOLDER]`, on Linux. Attaches a crowd
 * of guests to one of three members of a keyed overlay, measures that gateway, kills it, and follows their records.
 */
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { createInvite, createOverlayKey, overlayOf } from "../src/auth/overlay-key.ts";
import { parseDuration, parsePeriod } from "../src/base/duration.ts";
import { ROOT } from "../src/cli/build/bundle.ts";
import { wholeNumber } from "../src/cli/options.ts";
import { STOP_WITH_STDIN } from "../src/cli/stopping.ts";
import type { Answer, Counted } from "../src/registry/model/query.ts";
import { cpuMs, Inspector, liveHeapBytes, profile } from "./bench/inspector.ts";
import { killAll, Process } from "./bench/process.ts";
import { sum } from "./bench/statistics.ts";
import { addressOf, freePlaces } from "./bench/systems/network.ts";
import { bearing } from "./bench/systems/polling.ts";
import { Worker } from "./bench/worker.ts";
import type { Crowd } from "./bench/workers/guests.ts";

/** Each has three sockets, and a process may only have so many. */
const GUESTS_PER_CROWD = 2_500;
const STEP = 500;
const DIALS_PER_SECOND = 70;
const PERIODS_HELD = 3;
const COUNT_EVERY_MS = 3_000;
const MOST_BYTES = 1e9;
const PATIENCE_MS = 300_000;

const { values: options } = parseArgs({
  options: {
    guests: { type: "string", default: "10000" },
    period: { type: "string", default: "20s" },
    linger: { type: "string", default: "90s" },
    profile: { type: "string" },
  },
});
const total = wholeNumber("--guests")(options.guests);
const periodMs = parsePeriod(options.period);
const lingerMs = parseDuration(options.linger, "--linger");
const key = createOverlayKey();
const token = createInvite(key, { rights: ["host", "write"] });

const seconds = (ms: number): string => `${(ms / 1000).toFixed(1)} s`;
const megabytes = (bytes: number): string => `${Math.round(bytes / 1e6)} MB`;
const say = (text: string): void => console.log(`${seconds(performance.now()).padStart(8)}  ${text}`);

async function run(name: string, ...args: string[]) {
  const command = [join(ROOT, "src/cli/main.ts"), ...args, "--log-level", "warn"];
  const process = Process.deno(name, command, { COPPICE_TOKEN: token, [STOP_WITH_STDIN]: "1" });
  return { process, url: (await process.readLine()).split(" ").at(-1)! };
}

function startMember(name: string, signaling: string, listen = "127.0.0.1:0") {
  const addresses = ["--join", signaling, "--listen", listen, "--http", "127.0.0.1:0"];
  // Or a busy gateway would seem far away, and its guests would leave for nearer ones.
  const zone = ["--zone", "here"];
  return run(name, "peer", ...addresses, ...zone, "--transport", "websocket", "--max-guests", String(total));
}

async function get({ url }: { url: string }, path: string): Promise<Response> {
  const response = await fetch(url + path, { headers: bearing(token) });
  if (!response.ok) throw new Error(`${path} answered ${response.status}: ${await response.text()}`);
  return response;
}

/** The kernel's high-water mark of its resident memory. */
async function peakBytes(process: Process): Promise<number> {
  using inspector = await Inspector.of(process);
  const expression = 'Deno.readTextFileSync("/proc/self/status")';
  const { result } = await inspector.ask<{ result: { value: string } }>("Runtime.evaluate", { expression });
  return 1024 * Number(/VmHWM:\s+(\d+)/.exec(result.value)![1]);
}

/** Says how much processor time each process took meanwhile. */
async function stage(
  title: string,
  processes: readonly Process[],
  work: () => Promise<unknown>,
): Promise<void> {
  await using _ = options.profile ? await profile(processes, options.profile, title) : null;
  const before = await Promise.all(processes.map(cpuMs));
  const startedAt = performance.now();
  await work();
  const tookMs = performance.now() - startedAt;
  const used = await Promise.all(processes.map(cpuMs));
  const times = processes.map(({ name }, i) => `${name} ${seconds(used[i] - before[i])}`);
  say(`${title} took ${seconds(tookMs)}. Processor time: ${times.join(", ")}`);
}

async function until(what: string, holds: () => Promise<boolean>): Promise<void> {
  const startedAt = performance.now();
  while (!await holds()) {
    if (performance.now() - startedAt > PATIENCE_MS) throw new Error(`gave up waiting until ${what}`);
    await sleep(1_000);
  }
}

/** Null unless every page is complete. */
async function recordsAt(member: { url: string }): Promise<number | null> {
  let [count, after] = [0, ""];
  do {
    const page: Answer = await (await get(member, `/api/records?prefix=guests/${after}`)).json();
    if (!page.complete) return null;
    count += page.records.filter(({ name, owner }) => name === `guests/${owner}`).length;
    after = page.next ? `&after=${encodeURIComponent(page.next)}` : "";
  } while (after);
  return count;
}

/** Counts the records again and again. A `short` count claimed to be complete, and was not. */
async function countUntil(member: { url: string }, endsAt: number) {
  const counts = { right: 0, incomplete: 0, short: 0, failed: 0 };
  while (performance.now() < endsAt) {
    await sleep(COUNT_EVERY_MS);
    const outcome = await get(member, "/api/count?prefix=guests/").then((response) => response.json()).then(
      ({ count, complete }: Counted) => !complete ? "incomplete" : count === total ? "right" : "short",
      () => "failed" as const,
    );
    counts[outcome]++;
  }
  return counts;
}

/** Whether the gateway stayed within its memory, and no record was lost. */
async function measure(): Promise<boolean> {
  const signaling = await run(
    "signaling",
    ...["signal", "--listen", "127.0.0.1:0", `--overlay=${overlayOf(key)}`, "--period", options.period],
    ...["--max-connections", String(2 * total + 3)],
  );
  const listen = addressOf(freePlaces(1)[0]);
  const gateway = await startMember("gateway", signaling.url, listen);
  const others = [await startMember("second", signaling.url), await startMember("third", signaling.url)];
  const { id: gatewayId } = await (await get(gateway, "/api/status")).json();
  const crowds = Array.from(
    { length: Math.ceil(total / GUESTS_PER_CROWD) },
    (_, i) => Worker.inDeno<Crowd>("guests", `crowd-${i + 1}`),
  );
  const survivors = [signaling, ...others, ...crowds].map(({ process }) => process);
  const census = async () => {
    const all = await Promise.all(crowds.map((crowd) => crowd.call("census")));
    const gateways = all.flatMap(({ gateways }) => gateways);
    return {
      atGateway: gateways.filter((id) => id === gatewayId).length,
      elsewhere: gateways.filter((id) => id !== null && id !== gatewayId).length,
      withReserve: sum(all.map(({ withReserve }) => withReserve)),
      warnings: all.map(({ warnings }) => warnings),
    };
  };
  say(`Without guests the gateway takes ${megabytes(await peakBytes(gateway.process))}`);

  const invitation = {
    signaling: signaling.url,
    token: createInvite(key, { rights: ["read", "write"], prefixes: ["guests/"] }),
    gateway: `ws://${listen}`,
    linger: options.linger,
    dialRate: DIALS_PER_SECOND / crowds.length,
  };
  await stage("Joining", [gateway.process, ...survivors], async () => {
    for (let joined = 0; joined < total;) {
      const count = Math.min(STEP, total - joined);
      const shares = crowds.map((_, i) => Math.floor((count + i) / crowds.length));
      await Promise.all(crowds.map((crowd, i) => crowd.call("grow", shares[i], invitation)));
      say(`${joined += count} guests: ${megabytes(await peakBytes(gateway.process))}`);
    }
    await until("every guest has a link in reserve", async () => (await census()).withReserve === total);
  });
  await stage("Holding", [gateway.process, ...survivors], () => sleep(PERIODS_HELD * periodMs));
  const [held, found, peak] = [await census(), await recordsAt(others[0]), await peakBytes(gateway.process)];
  const heap = await liveHeapBytes(gateway.process);
  say(
    `The gateway holds ${held.atGateway} guests in ${megabytes(peak)} at most, with a heap of ${
      megabytes(heap)
    }`,
  );
  say(`${found} records are found. The guests' warnings: ${JSON.stringify(held.warnings)}`);

  // A record whose guest was not taken over would stay findable until its linger has run out.
  const counts = countUntil(others[0], performance.now() + lingerMs + 2 * periodMs);
  await stage("Moving", survivors, async () => {
    await gateway.process.kill();
    await until("every guest has moved", async () => (await census()).elsewhere === total);
  });
  await stage("Settling", survivors, () => counts);
  const kept = await recordsAt(others[1]);
  const metrics = await Promise.all(others.map(async (member) => (await get(member, "/metrics")).text()));
  const expired = sum(metrics.map((text) => Number(/^coppice_records_expired_total (\d+)/m.exec(text)![1])));
  say(
    `${kept} records are found, and ${expired} expired. Counts since the kill: ${
      JSON.stringify(await counts)
    }`,
  );
  say(`The guests' warnings: ${JSON.stringify((await census()).warnings)}`);
  for (const { process } of [signaling, ...others]) {
    say(`${process.name} took ${megabytes(await peakBytes(process))} at most`);
  }
  return held.atGateway === total && peak <= MOST_BYTES && kept === total &&
    expired + (await counts).short === 0;
}

try {
  Deno.exitCode = await measure() ? 0 : 1;
} finally {
  await killAll();
}
