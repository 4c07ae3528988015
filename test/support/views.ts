import assert from "node:assert/strict";
import { countersOf } from "../../src/lab/internals.ts";
import { loadedOverlay } from "./simulated.ts";

export const readsOf = (peer, result) => countersOf(peer).byLabel("view_reads").get(result) ?? 0;

/**
 * Five peers, and a name with three roles about it. The reader keeps no copy of the name, so a write waits for it only as a
 * leaseholder. `other` has the same home.
 */
export async function overlayWithReader({ kind, ...options } = {}) {
  const overlay = await loadedOverlay(5, 200, options);
  const { sim, run, namesAt } = overlay;
  const [owner, home] = sim.sites;
  const holders = home.peer.core.overlay.ring.neighboursOf(home.id, 2);
  const reader = sim.sites.find((site) => ![owner, home].includes(site) && !holders.includes(site.id));
  if (kind) reader.peer.core.overlay.members.updateSelf({ kind });
  await sim.runPeriods(1);
  const [name, other] = namesAt(home).slice(3);

  const timed = async (work) => {
    const startedAt = sim.time.now;
    const result = await run(work);
    return { ...result, periods: (sim.time.now - startedAt) / sim.periodMs };
  };
  const write = (value, to = name) => timed(owner.peer.register({ name: to, attrs: { value } }));
  const read = async (options) => {
    const answer = await timed(reader.peer.lookup(name, options));
    return { ...answer, value: answer.records[0]?.attrs.value };
  };
  /** Reads until a view answers. */
  const warm = async (query = { name }, peer = reader.peer) => {
    for (let reads = 0; reads < 2; reads++) await run(peer.find(query));
    assert.equal((await timed(peer.find(query))).periods, 0, "the third read was not local");
  };
  await write(0);
  return { ...overlay, owner, home, reader, name, other, timed, write, read, warm };
}
