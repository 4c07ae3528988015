import type { Answer } from "../../../src/registry/model/query.ts";
import { count, type Finding, type Series } from "../findings.ts";
import { profile } from "../inspector.ts";
import { type Entry, evenly, shuffled, wordEntries } from "../names.ts";
import type { Settings } from "../settings.ts";
import { sum } from "../statistics.ts";
import { Coppice } from "../systems/coppice.ts";
import { until } from "../systems/polling.ts";
import { expect, inFlight } from "../workers/workloads.ts";

const PEERS = 3;
const [OWNER, VICTIM, READER] = [0, 1, 2];

/** In seconds. */
type Steps = Record<"register" | "kill" | "restart" | "ownerRestart", number>;

/** Records that were registered one call each, with a key, through a kill and two restarts. */
export async function keyedRows(settings: Settings): Promise<Finding[]> {
  const all = wordEntries(settings.words, settings.keyedCount);
  const sizes = [evenly(all, Math.round(all.length / 10)), all];
  const measured: Steps[] = [];
  for (const entries of sizes) measured.push(await measure(entries, settings));

  const series = (size: number, figure: (steps: Steps) => number): Series => ({
    of: `${count(sizes[size])} records`,
    rounds: [figure(measured[size])],
  });
  const perRecord = (work: string, seconds: (steps: Steps) => number): Finding => {
    const [small, large] = sizes.map(({ length }, size) =>
      series(size, (steps) => 1e6 * seconds(steps) / length)
    );
    return { work, unit: "µs", measured: large, against: small, target: { atMost: 1.5 } };
  };
  return [
    perRecord("With a key: one call each, time a record", ({ register }) => register),
    perRecord("kill -9 of a host to a whole reading, a record", ({ kill }) => kill),
    perRecord("Its restart to a whole reading through it, a record", ({ restart }) => restart),
    perRecord("kill -9 and restart of the owner, to the same", ({ ownerRestart }) => ownerRestart),
    {
      work: "kill -9 of a host to a whole reading",
      unit: "s",
      measured: series(0, ({ kill }) => kill),
      target: { atMost: 5 },
    },
  ];
}

async function measure(entries: Entry[], settings: Settings): Promise<Steps> {
  await using coppice = await Coppice.start(PEERS, { ...settings, keyless: false });
  const timed = async (title: string, work: () => Promise<unknown>): Promise<number> => {
    const name = `keyed-${entries.length}-${title.replaceAll(/\W+/g, "-")}`;
    await using _ = settings.profile ? await profile(coppice.processes, settings.profile, name) : null;
    const startedAt = performance.now();
    await work();
    const seconds = (performance.now() - startedAt) / 1000;
    console.error(`  ${count(entries)} records, ${title}: ${seconds.toFixed(1)} s`);
    return seconds;
  };
  const readAllAt = async (peer: number): Promise<void> => {
    let found = 0;
    for (let after: string | undefined = ""; after !== undefined;) {
      const path: string = `/api/records?limit=10000${after && `&after=${after}`}`;
      const page = await until("a complete page", async () => {
        const page = await coppice.request<Answer>(peer, path);
        return page.complete && page;
      });
      found += page.records.length;
      after = page.next;
    }
    expect("the count of records", found, entries.length);
  };
  const lostSoFar = async (peers: number[]): Promise<number> =>
    sum(await Promise.all(peers.map((peer) => coppice.counter(coppice.peers[peer], "members_lost"))));

  const order = shuffled(entries);
  const register = await timed(
    "registering",
    () =>
      inFlight(
        (i) => i < order.length,
        (i) => coppice.request(OWNER, "/api/records", { ...order[i], linger: "1h" }),
      ),
  );
  await coppice.settle();
  const kill = await timed("after a kill", async () => {
    await coppice.peers[VICTIM].process.kill();
    await readAllAt(READER);
  });
  const restart = await timed("after its restart", async () => {
    await coppice.startPeer(VICTIM);
    await readAllAt(VICTIM);
  });
  await coppice.settle();
  expect("how often a member was declared dead", await lostSoFar([OWNER, VICTIM, READER]), 2);
  const ownerRestart = await timed("after the owner's restart", async () => {
    await coppice.peers[OWNER].process.kill();
    await coppice.startPeer(OWNER);
    await readAllAt(OWNER);
  });
  expect("how often a member was declared dead", await lostSoFar([OWNER, VICTIM, READER]), 3);
  return { register, kill, restart, ownerRestart };
}
