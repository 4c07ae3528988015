import { installPackages } from "./install.ts";
import { type Entry, serviceEntries, shuffled, variantsOf } from "./names.ts";
import type { Settings } from "./settings.ts";
import { Coppice } from "./systems/coppice.ts";
import { Etcd } from "./systems/etcd.ts";
import { LOOPBACK } from "./systems/network.ts";
import { Worker } from "./worker.ts";
import type { CoppiceClient } from "./workers/coppice.ts";
import type { EtcdClient } from "./workers/etcd.ts";

/** Three Coppice peers and three etcd members that hold the same names, each with its client. */
export interface Arena extends AsyncDisposable {
  readonly settings: Settings;
  /** Shuffled. */
  readonly entries: Entry[];
  readonly coppice: Coppice;
  readonly client: Worker<CoppiceClient>;
  readonly guest: Worker<CoppiceClient>;
  readonly etcd: Etcd;
  readonly etcdClient: Worker<EtcdClient>;
}

export const SERVERS = 3;

export async function openArena(settings: Settings): Promise<Arena> {
  const { folder } = settings;
  const entries = shuffled(await serviceEntries(settings.names));
  installPackages();
  await using started = new AsyncDisposableStack();

  const etcd = started.use(await Etcd.start(SERVERS, folder, LOOPBACK));
  const etcdClient = started.use(await Worker.inNode<EtcdClient>("etcd", folder));
  await etcdClient.call("connect", (await etcd.leader()).url);
  await etcdClient.call("registrationsPerSecond", entries);

  const coppice = started.use(await Coppice.start(SERVERS, settings));
  await coppice.import(entries);
  const guest = await coppice.addClient("guest");
  const client = await coppice.addClient("peer");

  const kept = started.move();
  return {
    settings,
    entries,
    coppice,
    client,
    guest,
    etcd,
    etcdClient,
    [Symbol.asyncDispose]: () => kept.disposeAsync(),
  };
}

/** A prefix, with no names yet, whose home is not the client. */
export async function remotePrefix({ client, entries }: Arena, word: string): Promise<string> {
  const [{ name }] = await client.call("homedElsewhere", variantsOf(entries.slice(0, 100), word));
  return `${name}/`;
}
