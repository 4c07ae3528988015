import { CoppiceError } from "../../../base/errors.ts";
import { below, pick, sample } from "../../../base/random.ts";
import { corrupt, MEMORY_FAULTS, type MemoryFaultName } from "../../../peer/chaos/memory-faults.ts";
import type { Guest } from "../../../peer/start.ts";
import type { Calls } from "../../../transport/calls.ts";
import { attachmentOf, callsOf, cardOf } from "../../internals.ts";
import type { SimulatedDisk } from "../disk.ts";
import type { Conditions, Weather } from "../network.ts";
import type { AnySite, Simulation, Site } from "../simulation.ts";
import { failCalls } from "./failing-calls.ts";
import { followReachOf } from "./guest-reach.ts";
import type { History } from "./history.ts";

export const RESTART_GRACE_PERIODS = 6;
/** A gateway waits for a silent guest, so that even a shorter linger counts as this. */
const GUEST_GRACE_PERIODS = 2;
const MOST_PEERS = { small: 9, large: 45 };
const MOST_GUESTS = 4;

const PROCESS_FAULTS = [
  "crash",
  "leave",
  "join",
  "restart",
  "signaling",
  "delay",
  "duplication",
  "full-disk",
  "failed-calls",
  "date-change",
] as const;
const GUEST_FAULTS = ["guest-join", "guest-stop", "guest-reset"] as const;
const SPLITTING_FAULTS = [
  "pause",
  "suspend",
  "loss",
  "slowness",
  "partition",
  "one-way",
  "clock-step",
] as const;
/** `protocol` is added only where one runs. */
const CORRUPTIONS = (Object.keys(MEMORY_FAULTS) as MemoryFaultName[]).filter((fault) => fault !== "protocol");
type Fault =
  | typeof PROCESS_FAULTS[number]
  | typeof GUEST_FAULTS[number]
  | typeof SPLITTING_FAULTS[number]
  | MemoryFaultName;

/** Does to a simulation whatever its seed picks, and notes in the history what each fault excuses. */
export class Nemesis {
  /** Each run has only some kinds, so that the strict promises are often in force, and rare mixes get their turn. */
  readonly faults: Fault[];
  readonly #simulation: Simulation;
  /** The ways to end the faults that last. */
  readonly #endings = new Set<() => void>();
  readonly #afterSignaling: (() => void)[] = [];
  readonly #mostPeers: number;
  #signalingIsDown = false;
  #relented = false;

  constructor(
    simulation: Simulation,
    private readonly history: History,
    private readonly tell: (event: string) => void,
    /** Whether a peer without a disk goes as a closed page does, where it would crash. */
    private readonly closesPages = false,
  ) {
    const { random } = this.#simulation = simulation;
    this.#mostPeers = simulation.peers.length > MOST_PEERS.small ? MOST_PEERS.large : MOST_PEERS.small;
    const some = <T>(kinds: readonly T[], least: number): T[] =>
      sample(random, kinds, least + below(random, kinds.length + 1 - least));
    this.faults = [
      ...some(PROCESS_FAULTS, 2),
      ...simulation.guests.length > 0 ? some(GUEST_FAULTS, 1) : [],
      ...random() < 0.5 ? some(SPLITTING_FAULTS, 1) : [],
      ...random() < 0.4 ? sample(random, CORRUPTIONS, 1 + below(random, 8)) : [],
    ];
  }

  strike(): void {
    const { random, sites, guestSites, periodMs } = this.#simulation;
    const fault = pick(random, this.faults);
    const isRunning = ({ peer, machine }: AnySite): boolean => peer !== null && !machine.isPaused;
    const running = sites.filter(isRunning);
    const some = sample(random, running, 1 + below(random, random() < 0.7 ? 1 : running.length));
    const guests = guestSites.filter((guest) => isRunning(guest) && random() < 0.3);
    const chosen: AnySite[] = [...some, ...guests];
    const isChosen = (place: string): boolean => chosen.some(({ id }) => id === place);
    const around = (conditions: Conditions): Weather => (from, to) =>
      isChosen(from) || isChosen(to) ? conditions : undefined;
    if (running.length === 0) return;
    this.tell(`${fault} ${chosen.map(({ id }) => id).join(" ")}`);

    switch (fault) {
      case "crash":
      case "leave":
        return some.slice(0, running.length - 1).forEach((site) => this.#stop(site, fault));
      case "join":
        return running.length < this.#mostPeers
          ? this.#start(this.#simulation.addSite({ durable: random() < 0.5 }))
          : undefined;
      case "restart":
        return some.filter(({ disk }) => disk).forEach((site) => this.#restart(site));
      case "signaling":
        return this.#stopSignaling();
      case "guest-join":
        return this.#simulation.guests.length < MOST_GUESTS ? this.#startGuest() : undefined;
      case "guest-stop":
        return guests.forEach((guest) => this.#stop(guest, pick(random, ["crash", "leave"] as const)));
      case "guest-reset":
        return guests.forEach((guest) => this.#resetGuest(guest));
      case "full-disk":
        return some.forEach(({ disk }) => disk && !disk.isFull && this.#fill(disk));
      case "failed-calls":
        return chosen.forEach(({ id, peer }) => this.#failCalls(id, callsOf(peer!)));
      case "date-change":
        return chosen.forEach(({ machine }) => machine.stepWallClock(pick(random, [-1, 1]) * 3_600_000));
      case "delay":
        return this.#impose(around({ extraDelayMs: random() * periodMs / 20 }), false);
      case "duplication":
        // With a key, a frame that comes twice closes its link.
        return this.#impose(around({ duplicateRate: random() / 2 }), some[0].key !== null);
      case "loss":
        return this.#impose(around({ lossRate: random() / 2 }), true);
      case "slowness":
        return this.#impose(around({ extraDelayMs: random() * 3 * periodMs }), true);
      case "partition":
        return this.#impose(
          (from, to) => isChosen(from) !== isChosen(to) ? { lossRate: 1 } : undefined,
          true,
        );
      case "one-way": {
        const outward = random() < 0.5;
        return this.#impose(
          (from, to) => isChosen(from) === outward && isChosen(to) !== outward ? { lossRate: 1 } : undefined,
          true,
        );
      }
      case "pause":
        for (const { machine } of chosen) machine.pause();
        return this.#lasting(true, () => chosen.forEach(({ machine }) => machine.resume()));
      case "suspend":
        return this.#suspend(chosen, around({ lossRate: 1 }));
      case "clock-step":
        this.history.clockWasStepped = true;
        for (const { id } of some) this.history.lostTrackOfTime(id, this.#simulation.time.now);
        return some.forEach(({ machine }) =>
          machine.stepClock(pick(random, [periodMs, 10 * periodMs, 3_600_000]))
        );
      default:
        return this.#corrupt(some, fault);
    }
  }

  /** Ends every fault. A peer that is on its way out to restart comes back as soon as it is out. */
  relent(): void {
    this.#relented = true;
    for (const end of this.#endings) end();
  }

  #stop(site: AnySite, how: "crash" | "leave"): Promise<void> {
    const { time, periodMs, peers } = this.#simulation;
    const hosts = peers.map(({ id }) => id);
    if (hosts.includes(site.id)) this.history.hostStopped(site.id, time.now, hosts);
    const absence = this.history.wentAway(site.id, time.now);
    if (cardOf(site.peer!).guest) absence.graceMs = GUEST_GRACE_PERIODS * periodMs;
    if (how === "crash" && this.closesPages && !site.disk) {
      return Promise.resolve(this.#simulation.closePage(site));
    }
    if (how === "crash") return Promise.resolve(this.#simulation.crash(site));
    absence.silentFrom = Infinity;
    if (site.disk) absence.graceMs = RESTART_GRACE_PERIODS * periodMs;
    return this.#simulation.close(site).then(() => void (absence.silentFrom = time.now));
  }

  #restart(site: Site): void {
    const stopped = this.#stop(site, pick(this.#simulation.random, ["crash", "leave"] as const));
    stopped.then(() => this.#lasting(false, () => this.#start(site)));
  }

  #start(site: Site): void {
    const { time, periodMs } = this.#simulation;
    if (this.#signalingIsDown) this.#splitUntilSignalingIsBack();
    this.history.starting.add(site.id);
    this.history.starts.push({ host: site.id, from: time.now, to: time.now + 2 * periodMs });
    this.#simulation.start(site).then(() => this.history.cameBack(site.id, time.now), (error) => {
      unlessSignalingIsDown(error);
      this.#simulation.crash(site);
    }).finally(() => this.history.starting.delete(site.id));
  }

  #startGuest(): void {
    this.#simulation.startGuest().then(
      (site) => followReachOf(site, this.#simulation, this.history),
      unlessSignalingIsDown,
    );
  }

  /** The guest loses its gateway at once, and the gateway does not know. */
  #resetGuest({ id, peer, machine }: Site<Guest>): void {
    const { network } = this.#simulation;
    const pair = [id, attachmentOf(peer!).gateway];
    this.#impose((from, to) => pair.includes(from) && pair.includes(to) ? { lossRate: 1 } : undefined, false);
    network.resetSocketsOf(machine);
  }

  #failCalls(id: string, calls: Calls): void {
    const { time, random } = this.#simulation;
    const hindrance = { from: time.now, to: Infinity };
    const undo = failCalls(id, calls, random() / 2, random);
    this.history.hindrances.push(hindrance);
    this.#lasting(false, () => (undo(), hindrance.to = time.now));
  }

  #fill(disk: SimulatedDisk): void {
    disk.isFull = true;
    this.#lasting(false, () => disk.isFull = false);
  }

  /** A sleeping machine's network card sleeps too. */
  #suspend(sites: readonly AnySite[], cut: Weather): void {
    const { time, network: { weather } } = this.#simulation;
    const from = time.now;
    weather.add(cut);
    for (const { machine } of sites) machine.suspend();
    this.#lasting(true, () => {
      weather.delete(cut);
      this.history.suspended(sites.map(({ id }) => id), { from, to: time.now });
      for (const { machine } of sites) machine.resume();
    });
  }

  #stopSignaling(): void {
    if (this.#signalingIsDown) return;
    this.#signalingIsDown = true;
    this.#simulation.stopSignaling();
    if (this.history.starting.size > 0) this.#splitUntilSignalingIsBack();
    this.#lasting(false, () => {
      this.#signalingIsDown = false;
      this.#simulation.startSignaling();
      for (const task of this.#afterSignaling.splice(0)) task();
    });
  }

  /** With nobody to introduce it, a peer that is starting may not find the others. */
  #splitUntilSignalingIsBack(): void {
    const { time } = this.#simulation;
    const split = this.history.split(time.now);
    this.#afterSignaling.push(() => split.to = time.now);
  }

  #impose(weather: Weather, splits: boolean): void {
    const { network } = this.#simulation;
    network.weather.add(weather);
    this.#lasting(splits, () => network.weather.delete(weather));
  }

  #lasting(splits: boolean, undo: () => void): void {
    const { time, random, periodMs } = this.#simulation;
    const split = splits ? this.history.split(time.now) : null;
    const end = (): void => {
      if (!this.#endings.delete(end)) return;
      if (split) split.to = time.now;
      undo();
    };
    const lastsMs = Math.round(pick(random, [0.3, 2, 6, 20]) * random() * periodMs);
    this.tell(`  for ${lastsMs} ms`);
    this.#endings.add(end);
    time.after(this.#relented ? 0 : lastsMs, end);
  }

  #corrupt(sites: readonly Site[], fault: MemoryFaultName): void {
    const { time, random } = this.#simulation;
    const share = pick(random, [0.05, 0.3, 1]);
    this.history.corruptions.push({ hosts: sites.map(({ id }) => id), from: time.now, to: time.now });
    for (const { peer } of sites) {
      corrupt(peer!.core, fault, share, random);
    }
  }
}

function unlessSignalingIsDown(error: unknown): void {
  if (!(error instanceof CoppiceError && error.code === "signaling_unreachable")) throw error;
}
