import { statfsSync } from "node:fs";
import type { Host, HostFacts } from "../api/host.ts";
import type { Peer } from "../peer/peer.ts";
import type { RenewableTls } from "../platform/server/renewable-tls.ts";
import type { Snapshots } from "../platform/server/snapshots.ts";
import type { Reloads } from "./reloads.ts";
import type { ServicesFolder } from "./services/services-folder.ts";

/** Long enough for a large table, and shorter than the command waits. */
const WITHDRAW_MS = 45_000;

interface Parts {
  readonly peer: Peer;
  readonly reloads: Reloads;
  readonly warnBeforeMs: number;
  readonly tls?: RenewableTls;
  readonly data?: string;
  readonly snapshots?: Snapshots;
  readonly services?: ServicesFolder;
  onLeft(): void;
}

/** What `coppice peer` offers to its HTTP API. */
export function hostOf(parts: Parts): Host {
  const { reloads, warnBeforeMs, tls, data, snapshots, services } = parts;
  return {
    warnBeforeMs,
    facts: () => ({
      certificateExpiresAt: tls?.expiresAt,
      disk: data === undefined ? undefined : diskOf(data),
      serviceFaults: services?.faults,
      reloadFaults: reloads.faults,
    }),
    snapshot: snapshots && ((id) => snapshots.take(id)),
    leave: () => leave(parts),
  };
}

async function leave({ peer, services, onLeft }: Parts): Promise<number> {
  const { owner, context } = peer.core;
  const withdrawAll = async (): Promise<number> => {
    const records = owner.records(peer.id);
    await owner.withdraw(peer.id, records, { timeoutMs: WITHDRAW_MS });
    return records.length;
  };
  // If this fails the peer runs on, and can be asked again.
  const removed = await withdrawAll();
  context.log("info", "leaving for good", { records: removed });
  try {
    await services?.[Symbol.asyncDispose]();
    peer.core.restartGraceMs = 0;
    return removed + await withdrawAll();
  } finally {
    await peer.close().finally(onLeft);
  }
}

function diskOf(folder: string): HostFacts["disk"] {
  try {
    const { bsize, bavail, blocks } = statfsSync(folder);
    return { freeBytes: bavail * bsize, sizeBytes: blocks * bsize };
  } catch {
    // Not every file system tells.
    return undefined;
  }
}
