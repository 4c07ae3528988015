import type { Log } from "../../../base/ports.ts";
import { below, pick } from "../../../base/random.ts";
import { countersOf } from "../../internals.ts";
import { Simulation } from "../simulation.ts";
import { unrest } from "./at-rest.ts";
import { Calls } from "./calls.ts";
import { followReachOf } from "./guest-reach.ts";
import { History, MOST_DRIFT } from "./history.ts";
import { Nemesis, RESTART_GRACE_PERIODS } from "./nemesis.ts";
import { Nodes } from "./nodes.ts";
import { Operators } from "./operators.ts";
import { Recorder } from "./recorder.ts";
import { acrossRegions, DELAY_MS, wrongZones } from "./regions.ts";
import { endRotation, startRotation } from "./rotation.ts";
import { Services, SERVICES_PREFIX } from "./services.ts";
import { Clients } from "./workload.ts";

const PERIOD_MS = 1000;
const STEPS_PER_PERIOD = 8;
const FAULTY_PERIODS = 25;
/** From the end of the last fault. */
export const SETTLING_BUDGET_PERIODS = 15;
/** How many periods in a row all must be well. Peers may still shift their positions, so a lapse starts it again. */
const RESTING_PERIODS = 3;
const FREEZE_BOUND_PERIODS = 6;
/** At the start, with up to four more. */
const SMALL_PEERS = 2;
const LARGE_PEERS = 38;
/** Of the trials. */
const SHARE_WITH = { guests: 0.5, services: 0.3, calls: 0.3, flapping: 0.04 };
/** Of the first members. */
const SHARE_OF_TABS = 0.15;
const KEYED_EVERY = 8;
/** The overlay moves to a new key as the faults begin. */
const ROTATING_EVERY = 7 * KEYED_EVERY;
const DRIFTING_EVERY = 3;
const WIDE_EVERY = 5;
const NODES_EVERY = 23;
const PROTOCOLS_EVERY = 37;
/** A drain would upset the services and the calls, so these trials have neither. */
const OPERATORS_EVERY = 43;
/** Signaling hibernates, ten times as readily as on Cloudflare, and the peers redial and close as tabs do. */
const EDGE_EVERY = 41;
/** After all else is well. A member is timed once in each round of probes. */
const ZONES_BUDGET_PERIODS = 15;

export interface TrialOptions {
  /** With too many members for each to link to every other. */
  readonly isLarge?: boolean;
  readonly log?: Log;
  /** Lets a test break the peers, to see that the trial notices. */
  readonly prepare?: (simulation: Simulation) => void;
}

export interface Verdict {
  readonly seed: number;
  /** Empty if every promise was kept. */
  readonly complaints: readonly string[];
  readonly faults: readonly string[];
  readonly checks: number;
  /** How many answers came from views, at the peers that are still running. */
  readonly viewReads: number;
  /** How many requests through pools were answered. */
  readonly calls: number;
  readonly periodsToSettle: number;
  /** Equal in two runs only if they went the same way. */
  readonly frames: number;
}

/**
 * One run of the whole system: clients at work, faults as the seed picks them, every complete answer judged, and then
 * a settled overlay within a budget.
 */
export async function runTrial(seed: number, { isLarge, log, prepare }: TrialOptions = {}): Promise<Verdict> {
  const simulation = await newOverlay(seed, isLarge ? LARGE_PEERS : SMALL_PEERS, log);
  const { random, time } = simulation;
  prepare?.(simulation);

  const complaints: string[] = [];
  const complain = (complaint: string): void => {
    log?.("error", complaint, { at: time.now });
    complaints.push(`at ${time.now} ms, ${complaint}`);
  };
  const tell = (event: string): void => log?.("info", event, { at: time.now });
  const history = new History(PERIOD_MS);
  const recorder = new Recorder(simulation, complain);
  const workload = new Clients(simulation, history, recorder);
  const operators = seed % OPERATORS_EVERY === 0 ? new Operators(simulation, history, recorder) : null;
  if (operators) workload.counting = { ...workload.counting, critical: true };
  const services = !operators && random() < SHARE_WITH.services
    ? new Services(simulation, history, recorder)
    : null;
  const calls = !operators && random() < SHARE_WITH.calls ? new Calls(simulation, recorder) : null;
  const nodes = seed % NODES_EVERY === 0 ? new Nodes(simulation, history, recorder) : null;
  const nemesis = new Nemesis(simulation, history, tell, seed % EDGE_EVERY === 0);
  // Loaded only here, since the other trials also run on a page's cut-down XState, and the kit does not.
  const protocols = seed % PROTOCOLS_EVERY === 0
    ? new (await import("./protocols.ts")).Protocols(simulation)
    : null;
  if (protocols) nemesis.faults.push("protocol");
  const faultsPerStep = pick(random, [0.1, 0.3, 1]) / STEPS_PER_PERIOD;
  const work = async (periods: number, eachStep?: () => void): Promise<void> => {
    for (let step = 0; step < periods * STEPS_PER_PERIOD && complaints.length === 0; step++) {
      await time.run(Math.round(2 * random() * PERIOD_MS / STEPS_PER_PERIOD));
      eachStep?.();
      workload.step();
      const caller = calls && random() < 0.4 && workload.someSite();
      if (caller) calls.step(caller);
      if (!(services ?? nodes ?? operators) || random() < 0.7) continue;
      services?.step();
      nodes?.step();
      operators?.step(workload.someSite());
      const reader = simulation.sites.find(({ peer, machine }) => peer && !machine.isPaused);
      if (reader) workload.readUnder(reader, SERVICES_PREFIX);
    }
  };

  for (const site of simulation.guestSites) followReachOf(site, simulation, history);
  await services?.register();
  if (nodes) await nodes.register();
  if (operators) await operators.register();
  if (protocols) await protocols.start();
  workload.fill();
  const flaps = random() < SHARE_WITH.flapping;
  if (flaps) await flap(simulation, history, workload, work, tell);
  if (seed % ROTATING_EVERY === 0) startRotation(simulation);
  await work(FAULTY_PERIODS, () => random() < faultsPerStep && nemesis.strike());
  nemesis.relent();
  tell("the faults stop");

  const { periods, problem } = await settle(simulation, () => unrest(simulation, history, workload.watchers));
  if (problem) complain(`${SETTLING_BUDGET_PERIODS} periods after the faults, ${problem}`);
  else {
    await askEveryPeer(simulation, history, workload, complain);
    if (calls) {
      await time.finish(calls.check(simulation)).catch((error) => complain(`at rest, ${error.stack}`));
    }
    // In a large overlay most times are estimates, and zones are not promised to be exact.
    const hasExactZones = seed % WIDE_EVERY === 0 && !isLarge;
    if (hasExactZones) await simulation.periodsUntil(() => !wrongZones(simulation), ZONES_BUDGET_PERIODS);
    const misplaced = hasExactZones && wrongZones(simulation);
    if (misplaced) complain(misplaced);
    const unrecovered = protocols && await protocols.check().catch((error) => `at rest, ${error.stack}`);
    if (unrecovered) complain(unrecovered);
    const unrotated = seed % ROTATING_EVERY === 0 && await endRotation(simulation);
    if (unrotated) complain(unrotated);
  }
  return {
    seed,
    complaints: [...complaints, ...simulation.errors],
    faults: [...flaps ? ["flapping"] : [], ...nemesis.faults],
    checks: history.checks,
    viewReads: simulation.peers.map((peer) => countersOf(peer).byLabel("view_reads"))
      .reduce((sum, reads) => sum + (reads.get("hit") ?? 0) + (reads.get("stale") ?? 0), 0),
    calls: calls?.answered ?? 0,
    periodsToSettle: periods,
    frames: simulation.network.frames,
  };
}

async function newOverlay(seed: number, leastPeers: number, log: Log | undefined): Promise<Simulation> {
  const simulation = new Simulation({
    seed,
    periodMs: PERIOD_MS,
    delayMs: seed % WIDE_EVERY === 0 ? DELAY_MS.within : undefined,
    keyed: seed % KEYED_EVERY === 0,
    drift: seed % DRIFTING_EVERY === 0 ? MOST_DRIFT : 0,
    ...seed % EDGE_EVERY === 0 && { evictAfterMs: PERIOD_MS, backsOff: true },
    peers: { restartGrace: RESTART_GRACE_PERIODS * PERIOD_MS },
    log,
  });
  const { random, time, network } = simulation;
  if (seed % WIDE_EVERY === 0) network.weather.add(acrossRegions);
  for (let size = leastPeers + below(random, 5); size > 0; size--) {
    const kind = random() < SHARE_OF_TABS ? "browser" : "deno";
    await time.finish(simulation.start(simulation.addSite({ kind, durable: random() < 0.5 })));
  }
  for (let size = random() < SHARE_WITH.guests ? 1 + below(random, 3) : 0; size > 0; size--) {
    await time.finish(simulation.startGuest());
  }
  return simulation;
}

/** One member freezes until it is given up, again and again. Nothing else goes wrong, so the bound for a freeze holds. */
async function flap(
  { random, time, sites }: Simulation,
  history: History,
  workload: Clients,
  work: (periods: number) => Promise<void>,
  tell: (event: string) => void,
): Promise<void> {
  const { id, machine } = pick(random, sites);
  workload.patiencePeriods = FREEZE_BOUND_PERIODS;
  for (let flaps = 4 + below(random, 3); flaps > 0; flaps--) {
    await work(2 + below(random, 3));
    tell(`flapping ${id}`);
    const split = history.split(time.now);
    machine.pause();
    workload.frozenAt = time.now;
    await work(FREEZE_BOUND_PERIODS + 2);
    machine.resume();
    split.to = time.now;
  }
  workload.patiencePeriods = null;
}

async function settle(
  simulation: Simulation,
  findProblem: () => string | null,
): Promise<{ periods: number; problem: string | null }> {
  for (let periods = 1, wellSince = 1;; periods++) {
    await simulation.runPeriods(1);
    const problem = findProblem();
    if (problem) wellSince = periods + 1;
    if (wellSince > SETTLING_BUDGET_PERIODS) return { periods, problem };
    if (periods - wellSince >= RESTING_PERIODS) return { periods: wellSince, problem: null };
  }
}

/** Nothing is excused any longer. */
async function askEveryPeer(
  { time, peers: members, guests }: Simulation,
  history: History,
  { counting }: Clients,
  complain: (complaint: string) => void,
): Promise<void> {
  const peers = [...members, ...guests];
  const from = time.now;
  const answers = await time.finish(
    Promise.all(peers.map((peer) => peer.find({ limit: 10_000, critical: true }))),
  );
  const counts = await time.finish(Promise.all(peers.map((peer) => peer.count(counting))));
  for (const [i, { records, complete }] of answers.entries()) {
    const complaint = complete
      ? history.judgeStrictly({ from, to: time.now, covers: () => true, records })
      : "is incomplete";
    if (complaint) complain(`${peers[i].id}'s last answer: ${complaint}`);
    const miscount = counts[i].complete
      ? history.judgeCount({ from, to: time.now, covers: () => true }, counts[i].groups!)
      : "is incomplete";
    if (miscount) complain(`${peers[i].id}'s last count: ${miscount}`);
  }
}
