/** Repeated reads on loopback, and what views cost. */
import { VIEW_LIMITS } from "../../../src/registry/views/protocol.ts";
import { type Arena, remotePrefix, SERVERS } from "../arena.ts";
import { count, type Finding } from "../findings.ts";
import { liveHeapBytes } from "../inspector.ts";
import { numbered } from "../names.ts";
import { alternate } from "../rounds.ts";
import { Consul } from "../systems/consul.ts";
import { startEcho } from "../systems/echo.ts";
import { Etcd } from "../systems/etcd.ts";
import { LOOPBACK } from "../systems/network.ts";
import { Worker } from "../worker.ts";
import type { Exchange, HttpLoad } from "../workers/http.ts";

const HOT_NAMES = 1_000;
const BYSTANDERS = 10_000;

export async function repeated({ settings, entries, client }: Arena): Promise<Finding[]> {
  const hot = (await client.call("homedElsewhere", entries)).slice(0, HOT_NAMES);
  const often = Array.from({ length: 10 * settings.lookups }, (_, i) => hot[i % hot.length]);
  await using echo = await startEcho();
  const [measured, against] = await alternate(settings.rounds, {
    "Coppice, fresh": () => client.call("repeatedLookupMs", often),
    "bare echo": () => echo.roundTripMs(hot),
  });
  return [{
    work: "A repeated read through the library",
    unit: "ms",
    measured,
    against,
    target: { atMost: 0.1 },
  }];
}

export async function hot({ settings, entries, coppice, etcd }: Arena): Promise<Finding[]> {
  const { rounds, rateMs, folder } = settings;
  const hot = entries.slice(0, HOT_NAMES);
  await using load = await Worker.inNode<HttpLoad>("http", folder);
  await using consul = await Consul.start(SERVERS, folder, LOOPBACK);
  await consul.import(hot);
  const rate = (servers: readonly { url: string }[], exchanges: Exchange[]) => () =>
    load.call("requestsPerSecond", servers.map(({ url }) => url), exchanges, rateMs);
  const [measured, ofEtcd, ofConsul] = await alternate(rounds, {
    "Coppice, fresh": rate(coppice.peers, hot.map((entry) => coppice.read(entry))),
    "etcd serializable, may be stale": rate(etcd.members, hot.map((entry) => Etcd.read(entry, true))),
    "Consul cached, may be stale": rate(consul.servers, hot.map((entry) => Consul.read(entry, "cached"))),
  });
  const row = { work: `Repeated reads over HTTP, ${count(hot)} names`, unit: "a second", measured };
  return [{ ...row, against: ofEtcd, target: { atLeast: 5 } }, {
    ...row,
    against: ofConsul,
    target: { atLeast: 2 },
  }];
}

export async function bystanders(arena: Arena): Promise<Finding[]> {
  const { settings, client } = arena;
  const base = await remotePrefix(arena, "bystanders");
  const written = numbered(`${base}written/`, settings.lookups / 10);
  const followed = numbered(`${base}followed/`, BYSTANDERS).map(({ name }) => name);
  let version = 0;
  const writeMs = () => client.call("rewriteMs", written, ++version);
  const [measured, against] = await alternate(settings.rounds, {
    async [`${count(followed)} of each`]() {
      await client.call("follow", followed);
      const ms = await writeMs();
      await client.call("unfollow");
      return ms;
    },
    "none": writeMs,
  });
  return [{
    work: "A write beside unrelated views and watches",
    unit: "ms",
    measured,
    against,
    target: { atMost: 1.2 },
  }];
}

export async function scan(arena: Arena): Promise<Finding[]> {
  const { settings: { scanCount }, client } = arena;
  const base = await remotePrefix(arena, "scan");
  const before = await liveHeapBytes(client.process);
  let most = 0;
  for (let part = 0; part < 10; part++) {
    await client.call("readEachTwice", `${base}${part}/`, scanCount / 10);
    most = Math.max(most, await liveHeapBytes(client.process) - before);
  }
  await client.call("unfollow");
  return [{
    work: `A scan of ${scanCount.toLocaleString("en")} names, each read twice`,
    unit: "MiB",
    measured: { of: "most growth of the reader's heap", rounds: [most / 2 ** 20] },
    against: { of: "the budget of views", rounds: [VIEW_LIMITS.bytes / 2 ** 20] },
    target: { atMost: 1 },
  }];
}
