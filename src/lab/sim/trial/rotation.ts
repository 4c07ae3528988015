import { clockOf, credentialsOf, ownerOf } from "../../internals.ts";
import type { Simulation } from "../simulation.ts";

/** Longer than the faults can set a calendar ahead. */
const OVERLAP_MS = 10 * 86_400_000;

/** Only one member is told. The others get a new token when they meet its own, or when they restart. */
export function startRotation({ issuer, time, peers: [first] }: Simulation): void {
  issuer!.rotate(time.now + OVERLAP_MS);
  clockOf(first).spawn(credentialsOf(first)!.renew(clockOf(first)));
}

/** Ends the overlap at rest. Says what is wrong if a peer was left behind, or a running owner's record went missing. */
export async function endRotation(simulation: Simulation): Promise<string | null> {
  const { time, sites, guestSites } = simulation;
  const peers = [...simulation.peers, ...simulation.guests];
  const behind = peers.find((peer) => !peer.grant!.succeeds);
  if (behind) return `${behind.id} is still on the old key`;

  for (const { machine } of [...sites, ...guestSites]) machine.stepWallClock(2 * OVERLAP_MS);
  for (let period = 0; period < 4; period++) {
    await simulation.runPeriods(1);
    const { records, complete } = await time.finish(peers[0].find({ limit: 10_000, critical: true }));
    const found = new Set(records.map(spell));
    // One with a `ttl` may come and go meanwhile.
    const lasting = peers.flatMap((peer) => ownerOf(peer).records(peer.id)).filter(({ ttlMs }) => !ttlMs);
    const missing = lasting.find((record) => !found.has(spell(record)));
    if (!complete) return "an answer is incomplete after the overlap";
    if (missing) return `${missing.owner}'s ${missing.name} went with the old key`;
  }
  return null;
}

function spell({ name, owner, id }: { name: string; owner: string; id: string }): string {
  return JSON.stringify([name, owner, id]);
}
