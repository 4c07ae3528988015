/** `coppice/simulator`: production peers on a virtual clock and network, for the user's own tests. */
import { type Duration, parseDuration, parsePeriod } from "../base/duration.ts";
import { badInput } from "../base/errors.ts";
import type { Log } from "../base/ports.ts";
import type { PeerOptions } from "../peer/options.ts";
import type { Peer } from "../peer/peer.ts";
import type { Guest } from "../peer/start.ts";
import type { Weather } from "./sim/network.ts";
import { type AnySite, Simulation } from "./sim/simulation.ts";

export interface SimulateOptions {
  /** How many have joined when the test starts: three by default. */
  readonly peers?: number;
  /** The same seed gives the same run. It is 1 by default. */
  readonly seed?: number;
  readonly period?: Duration;
  /** The mean delay of a link: a fiftieth of a period by default. */
  readonly delay?: Duration;
  /** The attributes that the overlay indexes. */
  readonly indexes?: string[];
  /** The virtual time after which a test that has not ended fails: ten minutes by default. */
  readonly within?: Duration;
  readonly log?: Log;
}

export interface SimulatedOverlay {
  /** The hosting peers that are running, in the order in which they were started. */
  readonly peers: readonly Peer[];
  /** The virtual time, in ms. */
  now(): number;
  /** In place of `setTimeout`, which knows nothing of virtual time. */
  sleep(duration: Duration): Promise<void>;
  join(options?: PeerOptions): Promise<Peer>;
  joinAsGuest(options?: PeerOptions): Promise<Guest>;
  /** Closes it, with a goodbye. */
  leave(peer: Peer | Guest): Promise<void>;
  /** Kills it. What was asked of it never ends. */
  crash(peer: Peer | Guest): void;
  /** Freezes it, until what this returns is called. */
  pause(peer: Peer | Guest): () => void;
  /** Cuts each group off from all others and from signaling, until what this returns is called. */
  partition(...groups: readonly (readonly (Peer | Guest)[])[]): () => void;
}

/**
 * Runs `test` against simulated peers. Virtual time passes whenever it waits, as fast as the CPU allows.
 *
 * @example
 * await simulate({ seed: 7 }, async ({ peers: [owner, reader], sleep }) => {
 *   await owner.register({ name: "db", ttl: "1m" });
 *   await sleep("61s");
 *   assert.deepEqual((await reader.lookup("db")).records, []);
 * });
 */
export async function simulate<Result>(
  options: SimulateOptions,
  test: (overlay: SimulatedOverlay) => Result | Promise<Result>,
): Promise<Result> {
  const { peers = 3, seed = 1, period = "1s", delay, indexes, within = "10m", log } = options;
  for (const [name, value] of Object.entries({ peers, seed })) {
    if (!Number.isSafeInteger(value) || value < 0) {
      throw badInput(`"${name}" must be a whole number, not ${value}`);
    }
  }
  const withinMs = parseDuration(within, '"within"');
  const delayMs = delay === undefined ? undefined : parseDuration(delay, '"delay"');
  const sim = await Simulation.of(peers, { seed, periodMs: parsePeriod(period), delayMs, indexes, log });
  // Until every peer has heard of the last.
  await sim.runPeriods(2);
  return await sim.time.finish(Promise.resolve(overlayOf(sim)).then(test), withinMs);
}

function overlayOf(sim: Simulation): SimulatedOverlay {
  const { time, network } = sim;
  const siteOf = (peer: Peer | Guest): AnySite => {
    const site = [...sim.sites, ...sim.guestSites].find((site) => site.peer === peer);
    if (site) return site;
    throw badInput("that is not a running peer of this simulation");
  };
  return {
    get peers() {
      return sim.peers;
    },
    now: () => time.now,
    sleep: (duration) => new Promise((resolve) => time.after(parseDuration(duration, "a sleep"), resolve)),
    join: (options) => sim.start(sim.addSite(options)),
    joinAsGuest: async (options) => (await sim.startGuest(options)).peer!,
    leave: (peer) => sim.close(siteOf(peer)),
    crash: (peer) => sim.crash(siteOf(peer)),
    pause(peer) {
      const { machine } = siteOf(peer);
      machine.pause();
      return () => machine.resume();
    },
    partition(...groups) {
      const sides = new Map(
        groups.flatMap((group, side) => group.map((peer) => [siteOf(peer).machine.place, side])),
      );
      const cut: Weather = (from, to) => sides.get(from) === sides.get(to) ? undefined : { lossRate: 1 };
      network.weather.add(cut);
      return () => void network.weather.delete(cut);
    },
  };
}
