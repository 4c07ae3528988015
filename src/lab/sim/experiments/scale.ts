import { below, pick, randomWord, sample } from "../../../base/random.ts";
import { orNull } from "../../../base/retry.ts";
import type { Peer } from "../../../peer/peer.ts";
import { ringOf } from "../../internals.ts";
import { Simulation, type Site } from "../simulation.ts";
import type { Experiment, Run, Table } from "./experiment.ts";
import { meanOf } from "./spread.ts";

type Parameter = "peers" | "periods";

const NAMES_PER_PEER = 3;
const GROWTH_PER_PERIOD = 0.15;
const CHURN_PER_PERIOD = 0.01;
const LOOKUPS_AT_REST = 500;
const LOOKUPS_PER_PERIOD = 50;
const SETTLING_PERIODS = 30;

export const scale: Experiment<Parameter> = {
  name: "scale",
  description:
    "links, hops and records in a large overlay, at rest and with 1% of its peers replaced each period",
  seeds: 1,
  parameters: {
    peers: { description: "how many peers", default: 150, least: 2, most: 2000 },
    periods: { description: "for how long peers are replaced", default: 10, least: 1, most: 1000 },
  },
  async run({ seeds, parameters, progress }): Promise<Table[]> {
    const rows = [];
    for (const seed of seeds) rows.push(await measureScale(seed, parameters, progress));
    return [{
      title: `${parameters.peers} peers at rest`,
      columns: {
        seed: "SEED",
        meanLinks: "LINKS",
        mostLinks: "MOST LINKS EVER",
        meanHops: "HOPS",
        mostHops: "MOST HOPS",
      },
      rows: rows.map(({ seed, atRest }) => ({ seed, ...atRest })),
    }, {
      title: `With 1% of them killed and replaced in each of ${parameters.periods} periods`,
      columns: {
        seed: "SEED",
        replaced: "REPLACED",
        lookups: "LOOKUPS",
        incomplete: "INCOMPLETE",
        wrong: "COMPLETE BUT WRONG",
        records: "RECORDS",
        ofDeadOwners: "OF DEAD OWNERS",
        lost: "LOST",
        flaws: "FLAWS LEFT",
      },
      rows: rows.map(({ seed, churn }) => ({ seed, ...churn })),
    }];
  },
};

export async function measureScale(
  seed: number,
  { peers, periods }: Run<Parameter>["parameters"],
  progress: Run["progress"],
) {
  const crowd = new Crowd(seed);
  const { sim } = crowd;
  while (sim.sites.length < peers) {
    const wave = Math.min(Math.ceil(GROWTH_PER_PERIOD * sim.sites.length) || 1, peers - sim.sites.length);
    await sim.time.finish(Promise.all(Array.from({ length: wave }, () => crowd.add())));
    progress(`${sim.peers.length} peers have joined`);
  }
  await crowd.settle();
  const hops = await crowd.hopsOfLookups(LOOKUPS_AT_REST);
  const meanLinks = meanOf(sim.peers.map(linksOf));

  const tally = { replaced: 0, lookups: 0, incomplete: 0, wrong: 0 };
  for (let period = 1; period <= periods; period++) {
    const during = (task: () => Promise<unknown>): void =>
      void sim.time.after(below(sim.random, sim.periodMs), task);
    for (; tally.replaced < Math.floor(period * CHURN_PER_PERIOD * peers); tally.replaced++) {
      during(() => crowd.replaceOne());
    }
    for (let i = 0; i < LOOKUPS_PER_PERIOD; i++) {
      during(async () => {
        const { complete, found } = await crowd.lookUpOne();
        tally.lookups++;
        if (!complete) tally.incomplete++;
        else if (!found) tally.wrong++;
      });
    }
    await sim.runPeriods(1);
    progress(`period ${period} of ${periods} with churn`);
  }
  // What was asked of a peer that was then killed never ends, so this cannot wait for them all.
  await sim.runPeriods(10);
  await crowd.settle();
  if (sim.errors.length > 0) throw new Error(sim.errors[0]);

  const held = new Set(sim.nodes().filter(({ records }) => records > 0).map(({ label }) => label));
  const names = [...crowd.owners.keys()];
  return {
    seed,
    atRest: { meanLinks, mostLinks: crowd.mostLinks, meanHops: meanOf(hops), mostHops: Math.max(...hops) },
    churn: {
      ...tally,
      records: names.length,
      ofDeadOwners: names.filter((name) => !crowd.owners.get(name)!.peer).length,
      lost: names.filter((name) => !held.has(name)).length,
      flaws: sim.flaws().length,
    },
  };
}

/** Peers that each own a few names, which outlast them. */
class Crowd {
  readonly sim: Simulation;
  /** Of each name whose registration was acknowledged. */
  readonly owners = new Map<string, Site>();
  mostLinks = 0;

  constructor(seed: number) {
    this.sim = new Simulation({ seed });
  }

  async add(): Promise<void> {
    const { sim } = this;
    const site = sim.addSite();
    const peer = await sim.start(site);
    peer.core.transport.links.opened.on(() => this.mostLinks = Math.max(this.mostLinks, linksOf(peer)));
    const names = Array.from({ length: NAMES_PER_PEER }, () => randomWord(sim.random, 8));
    const registered = peer.register(names.map((name) => ({ name, linger: "1h" })), { timeoutMs: 60_000 });
    if (await registered.catch(orNull)) { for (const name of names) this.owners.set(name, site); }
  }

  replaceOne(): Promise<void> {
    const { sim } = this;
    sim.crash(pick(sim.random, sim.sites.filter(({ peer }) => peer)));
    return this.add();
  }

  async lookUpOne(): Promise<{ complete: boolean; found: boolean }> {
    const { random, peers } = this.sim;
    const { complete, records } = await pick(random, peers).lookup(pick(random, [...this.owners.keys()]));
    return { complete, found: records.length > 0 };
  }

  /** How many links each lookup crossed to its home, as the packet that brought it says. */
  async hopsOfLookups(count: number): Promise<number[]> {
    const { random, peers, time } = this.sim;
    const byId = new Map(peers.map((peer) => [peer.id, peer]));
    return await time.finish(Promise.all(
      sample(random, [...this.owners.keys()], count).map(async (name) => {
        const asker = pick(random, peers);
        const { router } = byId.get(ringOf(asker).homeOf(name)!)!.core.transport;
        let crossed = 0;
        const stop = router.arrived.on(({ from, hops, payload }) => {
          if (from === asker.id && payload.t === "data") crossed = Math.max(crossed, hops);
        });
        const { complete, records } = await asker.lookup(name, { view: false }).finally(stop);
        if (!complete || records.length === 0) throw new Error(`${name} was not found in an overlay at rest`);
        return crossed;
      }),
    ));
  }

  async settle(): Promise<void> {
    const { sim } = this;
    const isSettled = (): boolean =>
      sim.peers.every(({ core }, _, peers) =>
        core.registry.isSettled && core.overlay.ring.entries.length === peers.length
      ) &&
      sim.flaws().length === 0;
    await sim.periodsUntil(isSettled, SETTLING_PERIODS, 1);
  }
}

function linksOf({ core }: Peer): number {
  return core.transport.links.peers().length;
}
