/** Reads that go to the home, as a first read does. */
import { compareKeys } from "../../../actors/labels.ts";
import { type Arena, SERVERS } from "../arena.ts";
import { count, type Finding } from "../findings.ts";
import { prefixWithAbout } from "../names.ts";
import { alternate } from "../rounds.ts";
import { startEcho } from "../systems/echo.ts";
import { Etcd } from "../systems/etcd.ts";
import { Worker } from "../worker.ts";
import type { HttpLoad } from "../workers/http.ts";
import type { HyperdhtWorker } from "../workers/hyperdht.ts";

export async function lookup({ settings, entries, client, guest, etcdClient }: Arena): Promise<Finding[]> {
  const some = (await client.call("homedElsewhere", entries)).slice(0, settings.lookups);

  await using testnet = await Worker.inNode<HyperdhtWorker>("hyperdht", settings.folder);
  const bootstrap = await testnet.call("startTestnet", SERVERS);
  await using dhtClient = await Worker.inNode<HyperdhtWorker>("hyperdht", settings.folder);
  await dhtClient.call("connect", bootstrap);
  await dhtClient.call("announce", some);

  await using bare = await startEcho();

  const [measured, asGuest, etcd, hyperdht, echo] = await alternate(settings.rounds, {
    "Coppice": async () => client.call("lookupMs", await client.call("homedElsewhere", some)),
    "Coppice guest": () => guest.call("lookupMs", some),
    "etcd": () => etcdClient.call("lookupMs", some),
    "hyperdht": () => dhtClient.call("lookupMs", some),
    "bare echo": () => bare.roundTripMs(some),
  });
  const row = { work: "A first read, one at a time", unit: "ms", measured };
  return [
    { ...row, against: etcd, target: { atMost: 0.5 } },
    { ...row, against: hyperdht, target: { atMost: 0.5 } },
    { ...row, against: echo, target: { atMost: 3 } },
    { ...row, measured: asGuest, against: etcd },
  ];
}

export async function lookups({ settings, entries, client, guest, etcdClient }: Arena): Promise<Finding[]> {
  const { rounds, rateMs } = settings;
  const [measured, asGuest, against] = await alternate(rounds, {
    "Coppice": async () =>
      client.call("lookupsPerSecond", await client.call("homedElsewhere", entries), rateMs),
    "Coppice guest": () => guest.call("lookupsPerSecond", entries, rateMs),
    "etcd": () => etcdClient.call("lookupsPerSecond", entries, rateMs),
  });
  const row = { work: "First reads, 64 in flight", unit: "a second", against };
  return [{ ...row, measured, target: { atLeast: 10 } }, { ...row, measured: asGuest }];
}

export async function http({ settings, entries, coppice, etcd }: Arena): Promise<Finding[]> {
  await using load = await Worker.inNode<HttpLoad>("http", settings.folder);
  const ofCoppice = entries.map((entry) => coppice.read(entry, "&view=false"));
  const ofEtcd = entries.map((entry) => Etcd.read(entry, true));
  const { rounds, rateMs } = settings;
  const [measured, against] = await alternate(rounds, {
    "Coppice": () => load.call("requestsPerSecond", coppice.peers.map(({ url }) => url), ofCoppice, rateMs),
    "etcd": () => load.call("requestsPerSecond", etcd.members.map(({ url }) => url), ofEtcd, rateMs),
  });
  const work = "First reads over HTTP, 64 in flight";
  return [{ work, unit: "a second", measured, against, target: { atLeast: 2 } }];
}

export async function prefix({ settings, entries, client, etcdClient }: Arena): Promise<Finding[]> {
  const prefix = prefixWithAbout(600, await client.call("homedElsewhere", entries));
  const wanted = entries.filter(({ name }) => name.startsWith(prefix)).sort((a, b) =>
    compareKeys(a.name, b.name)
  );
  const times = settings.lookups / 10;
  const [measured, against] = await alternate(settings.rounds, {
    "Coppice": () => client.call("listMs", prefix, wanted, times),
    "etcd": () => etcdClient.call("listMs", prefix, wanted, times),
  });
  const work = `A first read of a prefix with ${count(wanted)} results`;
  return [{ work, unit: "ms", measured, against, target: { atMost: 0.5 } }];
}
