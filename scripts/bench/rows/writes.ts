import { compareKeys } from "../../../actors/labels.ts";
import { GUEST_LIMITS } from "../../../src/peer/guests/protocol.ts";
import { type Arena, remotePrefix } from "../arena.ts";
import type { Finding } from "../findings.ts";
import { evenly, numbered, variantsOf } from "../names.ts";
import { alternate, type Run } from "../rounds.ts";
import { Etcd } from "../systems/etcd.ts";
import { Worker } from "../worker.ts";
import type { HttpLoad } from "../workers/http.ts";

const CROWD = 10_000;
/** Spread over the order of the keys, so that every peer is home to some. */
const RECOVERY_PROBES = 9;

/** What a run leaves to be done must not slow the rival's. */
function thenSettle({ coppice }: Arena, run: Run): Run {
  return async (round) => {
    const figure = await run(round);
    await coppice.settle();
    return figure;
  };
}

export async function register(arena: Arena): Promise<Finding[]> {
  const { settings, entries, client, etcdClient } = arena;
  const fresh = (round: number) => variantsOf(entries.slice(0, settings.registrations), `new-${round}`);
  const [measured, against] = await alternate(settings.rounds, {
    "Coppice": thenSettle(arena, (round) => client.call("registrationsPerSecond", fresh(round))),
    "etcd": (round) => etcdClient.call("registrationsPerSecond", fresh(round)),
  });
  const work = "Durable registrations, 64 in flight";
  return [{ work, unit: "a second", measured, against, target: { atLeast: settings.keyless ? 3 : 2 } }];
}

export async function httpRegister(arena: Arena): Promise<Finding[]> {
  const { settings, entries, coppice, etcd } = arena;
  await using load = await Worker.inNode<HttpLoad>("http", settings.folder);
  const fresh = (round: number) => variantsOf(entries.slice(0, settings.registrations), `http-${round}`);
  const { url } = await etcd.leader();
  const [measured, against] = await alternate(settings.rounds, {
    "Coppice": thenSettle(
      arena,
      (round) =>
        load.call(
          "onceEachPerSecond",
          coppice.peers[0].url,
          fresh(round).map((entry) => coppice.write(entry)),
        ),
    ),
    "etcd": (round) => load.call("onceEachPerSecond", url, fresh(round).map(Etcd.write)),
  });
  const work = "Durable registrations over HTTP, 64 in flight";
  return [{ work, unit: "a second", measured, against, target: { atLeast: 1.2 } }];
}

/** A guest may own few records, so it changes the same ones again and again. */
export async function guestRegister({ settings, entries, guest }: Arena): Promise<Finding[]> {
  const owned = variantsOf(entries.slice(0, GUEST_LIMITS.records), "guest");
  const [measured] = await alternate(settings.rounds, {
    "Coppice guest": (round) => guest.call("rewritesPerSecond", owned, round, 2 * settings.rateMs),
  });
  return [{
    work: "Registrations through one guest, 64 in flight",
    unit: "a second",
    measured,
    target: { atLeast: 2_000 },
  }];
}

export async function watch(arena: Arena): Promise<Finding[]> {
  const { settings, client, etcdClient } = arena;
  const base = await remotePrefix(arena, "watched");
  const changes = (round: number) =>
    [`${base}${round}/`, numbered(`${base}${round}/`, settings.lookups / 10)] as const;
  const [measured, against] = await alternate(settings.rounds, {
    "Coppice": thenSettle(arena, (round) => client.call("changeMs", ...changes(round))),
    "etcd": (round) => etcdClient.call("changeMs", ...changes(round)),
  });
  return [{ work: "A change reaching a watcher", unit: "ms", measured, against, target: { atMost: 0.5 } }];
}

export async function crowd(arena: Arena): Promise<Finding[]> {
  const { settings, client, coppice } = arena;
  const base = await remotePrefix(arena, "crowd");
  const name = `${base}crowded`;
  await client.call("crowd", name, CROWD);
  await coppice.settle();
  const firsts = (round: number) => numbered(`${base}${round}/`, settings.lookups / 10);
  const [measured, against] = await alternate(settings.rounds, {
    "one more": (round) =>
      client.call("registrationMs", firsts(round).map((entry) => ({ name, endpoint: entry.name }))),
    "a name's first": (round) => client.call("registrationMs", firsts(round)),
  });
  const work = `Registering under a name with ${CROWD.toLocaleString("en")} records`;
  return [{ work, unit: "ms", measured, against, target: { atMost: 2 } }];
}

export async function kill(
  { settings, entries, coppice, client, etcd, etcdClient }: Arena,
): Promise<Finding[]> {
  const old = evenly(entries.toSorted((a, b) => compareKeys(a.name, b.name)), RECOVERY_PROBES);
  const probes = (round: number) => [old, variantsOf(old, `after-${round}`)] as const;
  const [measured, against] = await alternate(settings.rounds, {
    async "Coppice"(round) {
      const victim = round % coppice.peers.length;
      const ms = await timed(
        coppice.peers[victim].process.kill(),
        () => client.call("untilAllWork", ...probes(round)),
      );
      await coppice.startPeer(victim);
      await coppice.settle();
      return ms;
    },
    async "etcd"(round) {
      const victim = await etcd.leader();
      await etcdClient.call("connect", etcd.members.find((member) => member !== victim)!.url);
      const ms = await timed(etcd.kill(victim), () => etcdClient.call("untilAllWork", ...probes(round)));
      etcd.start(victim);
      await etcdClient.call("connect", (await etcd.leader()).url);
      return ms;
    },
  });
  const work = "`kill -9` until reads and writes all work";
  return [{ work, unit: "ms", measured, against, target: { atMost: 0.5 } }];
}

async function timed(dying: Promise<void>, recover: () => Promise<void>): Promise<number> {
  const startedAt = performance.now();
  await dying;
  await recover();
  return performance.now() - startedAt;
}
