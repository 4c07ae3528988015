/** Three sites, far apart. Each client asks its own site's server, which is not the leader, nor the home of the names. */
import type { PeerStatus } from "../../../src/peer/status.ts";
import type { Answer } from "../../../src/registry/model/query.ts";
import { SERVERS } from "../arena.ts";
import type { Finding } from "../findings.ts";
import { type Entry, serviceEntries, shuffled } from "../names.ts";
import { alternate } from "../rounds.ts";
import type { Settings } from "../settings.ts";
import { Consul } from "../systems/consul.ts";
import { Coppice } from "../systems/coppice.ts";
import { Etcd } from "../systems/etcd.ts";
import { addressOf, WideArea } from "../systems/network.ts";
import { Worker } from "../worker.ts";
import type { Exchange, HttpLoad } from "../workers/http.ts";

const NAMES = 900;
/** In each round: requests that cross the network, and those that need not. */
const SLOW_REQUESTS = 10;
const QUICK_REQUESTS = 500;

export async function wideAreaRows(settings: Settings): Promise<Finding[]> {
  const { folder, rounds } = settings;
  const entries = shuffled(await serviceEntries(settings.names), NAMES);
  await using network = await WideArea.open(folder);
  await using load = await Worker.inNode<HttpLoad>("http", folder);
  await using etcd = await Etcd.start(SERVERS, folder, network);
  await using consul = await Consul.start(SERVERS, folder, network);
  await using coppice = await Coppice.start(SERVERS, settings, network);

  const leaders = [await etcd.leader(), await consul.leader()];
  const etcdUrl = etcd.members.find((member) => member !== leaders[0])!.url;
  const consulUrl = consul.servers.find((server) => server !== leaders[1])!.url;
  const coppiceUrl = coppice.peers[0].url;
  await load.call("onceEachPerSecond", etcdUrl, entries.map(Etcd.write));
  await consul.import(entries);
  await coppice.import(entries);
  await coppice.settle();
  const remote = await homedElsewhere(coppice, entries);
  const beyond = await network.reach({ host: "127.0.0.1", port: Number(new URL(etcdUrl).port) });

  const time = (url: string, exchanges: Exchange[]) => load.call("medianMs", url, exchanges);
  const hot = remote.slice(0, SLOW_REQUESTS);
  const often = Array.from({ length: QUICK_REQUESTS }, (_, i) => hot[i % hot.length]);
  const unread = (round: number) => remote.slice((round + 1) * SLOW_REQUESTS).slice(0, SLOW_REQUESTS);

  const [first, roundTrip, ...rivalsFirst] = await alternate(rounds, {
    "Coppice, fresh": (round) => time(coppiceUrl, unread(round).map((entry) => coppice.read(entry))),
    "a bare round trip": () =>
      time(`http://${addressOf(beyond)}`, hot.map(() => ({ path: "/version", wanted: ["etcd"] }))),
    "etcd linearizable, fresh": (round) =>
      time(etcdUrl, unread(round).map((entry) => Etcd.read(entry, false))),
    "Consul cached, may be stale": (round) =>
      time(consulUrl, unread(round).map((entry) => Consul.read(entry, "cached"))),
  });
  const [repeated, serializable, linearizable, ...consulModes] = await alternate(rounds, {
    "Coppice, fresh": () => time(coppiceUrl, often.map((entry) => coppice.read(entry))),
    "etcd serializable, may be stale": () => time(etcdUrl, often.map((entry) => Etcd.read(entry, true))),
    "etcd linearizable, fresh": () => time(etcdUrl, hot.map((entry) => Etcd.read(entry, false))),
    "Consul default, fresh but for elections": () =>
      time(consulUrl, hot.map((entry) => Consul.read(entry, "default"))),
    "Consul stale, may be stale": () => time(consulUrl, often.map((entry) => Consul.read(entry, "stale"))),
    "Consul cached, may be stale": () => time(consulUrl, often.map((entry) => Consul.read(entry, "cached"))),
  });

  const changed = (round: number) => hot.map((entry) => ({ ...entry, id: entry.endpoint, attrs: { round } }));
  const readEverywhere = async (wanted: string[]): Promise<void> => {
    const reads = hot.map((entry) => ({ ...coppice.read(entry), wanted }));
    for (const { url } of coppice.peers) await time(url, [...reads, ...reads]);
  };
  await readEverywhere([]);
  const [write, put] = await alternate(rounds, {
    async "Coppice"(round) {
      const ms = await time(coppiceUrl, changed(round).map((entry) => coppice.write(entry)));
      await readEverywhere([`"round":${round}`]);
      return ms;
    },
    "etcd put": () => time(etcdUrl, hot.map(Etcd.write)),
  });

  const firstRead = { work: "Wide area: a first read", unit: "ms", measured: first };
  const again = { work: "Wide area: a repeated read", unit: "ms", measured: repeated };
  return [
    { ...again, against: serializable, target: { atMost: 1 } },
    { ...again, against: linearizable, target: { atMost: 0.02 } },
    ...consulModes.map((against) => ({ ...again, against })),
    { ...firstRead, against: roundTrip, target: { atMost: 1.1 } },
    ...rivalsFirst.map((against) => ({ ...firstRead, against })),
    {
      work: "Wide area: a write to a name that all sites view",
      unit: "ms",
      measured: write,
      against: put,
      target: { atMost: 1.1 },
    },
  ];
}

/** Than at the first peer. `explain` counts as no read. */
async function homedElsewhere(coppice: Coppice, entries: readonly Entry[]): Promise<Entry[]> {
  const { id } = await coppice.request<PeerStatus>(0, "/api/status");
  const remote: Entry[] = [];
  for (let start = 0; start < entries.length; start += 100) {
    const some = entries.slice(start, start + 100);
    const answers = await Promise.all(
      some.map((entry) => coppice.request<Answer>(0, coppice.read(entry, "&explain").path)),
    );
    remote.push(...some.filter((_, i) => answers[i].explain!.steps[0].peer !== id));
  }
  return remote;
}
