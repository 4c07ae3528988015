/** A program that uses the library, as a peer or as a guest. */
import { keyOf } from "../../../actors/labels.ts";
import type { PeerCore } from "../../../src/peer/core.ts";
import type { Peer } from "../../../src/peer/peer.ts";
import { join } from "../../../src/platform/server/join.ts";
import type { Answer } from "../../../src/registry/model/query.ts";
import type { Entry } from "../names.ts";
import { serve } from "./serve.ts";
import { expect, medianMs, workloads } from "./workloads.ts";

let peer: Peer<PeerCore>;
let isHomeTo = (_name: string): boolean => false;

function recordsOf({ records, complete }: Answer): Entry[] {
  if (!complete) throw new Error("an answer was incomplete");
  return records as Entry[];
}

async function lookup(name: string): Promise<string | undefined> {
  const records = recordsOf(await peer.lookup(name));
  // Names that differ only in their letter case share a key.
  return records.find((record) => record.name === name)?.endpoint;
}

const methods = {
  /** The least capacity, so that it hosts next to nothing. */
  async joinAsPeer(signaling: string, data: string): Promise<void> {
    const { core } = peer = await join(signaling, { data, capacity: 1 });
    isHomeTo = (name) => core.registry.ownership.isHomeTo(keyOf(name));
  },

  async joinAsGuest(signaling: string): Promise<void> {
    peer = await join(signaling, { host: false });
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

  ...workloads({
    retries: true,
    lookup,
    lookupLatest: lookup,
    register: (entry) => peer.register(entry),
    list: async (prefix) => recordsOf(await peer.find({ prefix, limit: 10_000 })),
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
    const answer = await peer.find({ name, limit: 10_000, after });
    count += recordsOf(answer).length;
    after = answer.next;
  } while (after);
  return count;
}

export type CoppiceClient = typeof methods;
serve(methods);
