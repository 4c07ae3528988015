import { Simulation } from "../../src/lab/sim/simulation.ts";

/** One way, between the regions eu, us and asia. */
const DELAYS_MS = { "eu us": 40, "asia eu": 100, "asia us": 70 };

/** A simulation with a peer for each entry: a region, or options that have one. */
export async function overlayAcross(entries, { jitter = 0.2, ...options } = {}) {
  const sim = new Simulation({ seed: 1, delayMs: 1, ...options });
  const regions = new Map();
  const run = (work) => sim.time.finish(work);
  sim.network.weather.add((from, to) => {
    const delayMs = DELAYS_MS[[regions.get(from), regions.get(to)].sort().join(" ")] ?? 0;
    return { extraDelayMs: delayMs * (1 + jitter * (2 * sim.random() - 1)) };
  });
  const add = async (entry) => {
    const { region, ...options } = typeof entry === "string" ? { region: entry } : entry;
    const site = sim.addSite({ name: `${region}-${sim.sites.length}`, ...options });
    regions.set(site.id, region);
    await run(sim.start(site));
    return site;
  };
  const addGuest = async (region, options) => {
    const starting = sim.startGuest(options);
    regions.set(sim.guestSites.at(-1).id, region);
    return (await run(starting)).peer;
  };
  for (const entry of entries) await add(entry);
  await sim.runPeriods(4);
  return { sim, run, regions, add, addGuest };
}
