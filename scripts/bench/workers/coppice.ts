/** A program that uses the library, as a peer or as a guest. */
import { setTimeout as sleep } from "node:timers/promises";
import { keyOf } from "../../../actors/labels.ts";
import { viewsOf } from "../../../src/lab/internals.ts";
import type { PeerCore } from "../../../src/peer/core.ts";
import type { Peer } from "../../../src/peer/peer.ts";
import { join } from "../../../src/platform/server/join.ts";
import type { Answer } from "../../../src/registry/model/query.ts";
import type { Entry } from "../names.ts";
import { serve } from "./serve.ts";
import { expect, inFlight, medianMs, perSecond, workloads } from "./workloads.ts";

let peer: Peer<PeerCore>;
const watches: AsyncIterator<unknown>[] = [];
let isHomeTo = (_name: string): boolean => false;

function recordsOf({ records, complete }: Answer): Entry[] {
  if (!complete) throw new Error("an answer was incomplete");
  return records as Entry[];
}

/** From the home, unless a `view` may answer. */
async function lookup(name: string, view = false): Promise<string | undefined> {
  const records = recordsOf(await peer.lookup(name, { view }));
  // Names that differ only in their letter case share a key.
  return records.find((record) => record.name === name)?.endpoint;
}

const methods = {
  /** The least capacity, so that it hosts next to nothing. */
  async joinAsPeer(signaling: string, token: string, data: string): Promise<void> {
    const { core } = peer = await join(signaling, { token: token || undefined, data, capacity: 1 });
    isHomeTo = (name) => core.registry.ownership.isHomeTo(keyOf(name));
  },

  async joinAsGuest(signaling: string, token: string): Promise<void> {
    peer = await join(signaling, { token: token || undefined, host: false });
  },

  /** Those whose lookups leave this process. */
  homedElsewhere: (entries: Entry[]) => entries.filter(({ name }) => !isHomeTo(name)),

  async crowd(name: string, count: number): Promise<void> {
    await peer.register(Array.from({ length: count }, (_, i) => ({ name, endpoint: `127.2.0.1:${i}` })));
  },

  /** One at a time. Afterwards each name must have all of its records. */
  async registrationMs(entries: Entry[]): Promise<number> {
    const counts = new Map<string, number>();
    for (const { name } of entries) counts.set(name, (counts.get(name) ?? await countOf(name)) + 1);
    const ms = await medianMs(entries, (entry) => peer.register(entry));
    for (const [name, count] of counts) expect(`the count of ${name}`, await countOf(name), count);
    return ms;
  },

  repeatedLookupMs: (entries: Entry[]) =>
    medianMs(entries, async ({ name, endpoint }) => expect(name, await lookup(name, true), endpoint)),

  rewriteMs: (entries: Entry[], version: number) =>
    medianMs(entries, (entry) => peer.register({ ...entry, attrs: { version } })),

  rewritesPerSecond: (entries: Entry[], round: number, forMs: number) =>
    perSecond(forMs, (i) => peer.register({ ...entries[i % entries.length], attrs: { round, i } })),

  /** Of names that nobody has registered. */
  readEachTwice: (prefix: string, count: number) =>
    inFlight((i) => i < count, async (i) => {
      for (let reads = 0; reads < 2; reads++) expect(prefix + i, await lookup(prefix + i, true), undefined);
    }),

  /** Opens a view and a watch of each. */
  async follow(names: string[]): Promise<void> {
    await inFlight((i) => i < names.length, async (i) => {
      watches.push(peer.watch({ name: names[i] }));
      await watches.at(-1)!.next();
      while ((await peer.lookup(names[i], { stale: "1s" })).age === undefined);
    });
    const { entries } = viewsOf(peer as Peer);
    expect("the count of views", names.filter((name) => entries.has(name)).length, names.length);
    await sleep(2 * peer.core.context.periodMs);
  },

  /** Ends all watches and views. */
  async unfollow(): Promise<void> {
    for (const watch of watches.splice(0)) watch.return?.();
    for (const view of viewsOf(peer as Peer).entries.values()) view.periodsUnread = Infinity;
    await sleep(2 * peer.core.context.periodMs);
  },

  ...workloads({
    retries: true,
    lookup,
    lookupLatest: lookup,
    register: (entry) => peer.register(entry),
    list: async (prefix) => recordsOf(await peer.find({ prefix, limit: 10_000, view: false })),
    async watch(prefix, onPut) {
      const events = peer.watch({ prefix });
      while ((await events.next()).value.type !== "synced");
      (async () => {
        for await (const { type, record } of events) if (type === "put") onPut(record as Entry);
      })();
      return () => events.return?.();
    },
  }),
};

async function countOf(name: string): Promise<number> {
  let count = 0;
  let after: string | undefined;
  do {
    const answer = await peer.find({ name, limit: 10_000, after, view: false });
    count += recordsOf(answer).length;
    after = answer.next;
  } while (after);
  return count;
}

export type CoppiceClient = typeof methods;
serve(methods);
