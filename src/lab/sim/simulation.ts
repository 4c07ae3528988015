import { Hub, type HubOptions } from "../../../signaling/hub.ts";
import { GOING_AWAY } from "../../../signaling/protocol.ts";
import { NodeHealth } from "../../api/nodes/node-health.ts";
import { admissionTo } from "../../auth/admission.ts";
import { CheckSealer } from "../../auth/check-sealer.ts";
import { RIGHTS } from "../../auth/grant.ts";
import { type KeyPair, peerIdOf } from "../../auth/keys.ts";
import type { HttpProbe, Log, Random, TcpProbe } from "../../base/ports.ts";
import { below, seededRandom } from "../../base/random.ts";
import * as experiments from "../../peer/experiments.ts";
import type { NodeView } from "../../peer/inspect/inspector.ts";
import { type Flaw, flawsIn } from "../../peer/inspect/legitimacy.ts";
import { Memory } from "../../peer/memory.ts";
import * as onDemand from "../../peer/on-demand.ts";
import type { PeerOptions, PeerPorts } from "../../peer/options.ts";
import type { Peer } from "../../peer/peer.ts";
import type { Guest } from "../../peer/start.ts";
import { startGuest } from "../../peer/start-guest.ts";
import { startPeer } from "../../peer/start-host.ts";
import { addViews } from "../../peer/views.ts";
import { storingRevocations } from "../../platform/edge/stored-revocations.ts";
import type { RulesName } from "../../runtime/rule-sets.ts";
import type { PeerKind } from "../../transport/card.ts";
import { ringOf } from "../internals.ts";
import { SimulatedDisk } from "./disk.ts";
import { HibernatingHub, MemoryStore } from "./hibernating-hub.ts";
import { Issuer } from "./issuer.ts";
import { Machine } from "./machine.ts";
import { Network } from "./network.ts";
import { VirtualTime } from "./virtual-time.ts";

export interface SimulationOptions {
  readonly seed: number;
  readonly periodMs?: number;
  /** The mean delay of a link: a fiftieth of a period by default. */
  readonly delayMs?: number;
  readonly indexes?: string[];
  readonly rules?: RulesName;
  /** Gives the overlay a key, and each peer a token of its own. */
  readonly keyed?: boolean;
  /** With 0.01, each machine's clock runs true, 1% slow or 1% fast. */
  readonly drift?: number;
  /** Makes signaling a Durable Object, which is evicted once it has been idle for this long. */
  readonly evictAfterMs?: number;
  /** Every peer redials as a tab does. */
  readonly backsOff?: boolean;
  /** For every peer. */
  readonly peers?: PeerOptions;
  readonly log?: Log;
}

export interface SiteOptions extends PeerOptions {
  /** What it tells the others that it is. It is simulated as a server all the same. */
  readonly kind?: PeerKind;
}

/** A place where a peer runs, or ran. */
export interface Site<Joined = Peer> {
  readonly id: string;
  /** Null in an overlay without a key. */
  readonly key: KeyPair | null;
  readonly disk: SimulatedDisk | null;
  readonly options: SiteOptions;
  machine: Machine;
  /** Null until it has joined, and once it has crashed or closed. */
  peer: Joined | null;
  /** That of the member that last started there. */
  nodeHealth?: NodeHealth;
}

export type AnySite = Site<Peer | Guest>;

/** What the simulated services demand of an HTTP check, as its `authorization`. */
export const CHECK_PASSWORD = "open sesame";
const SIGNALING_PLACE = "signaling";
const SIGNALING = [`http://${SIGNALING_PLACE}`];

/** Production peers and a production signaling hub, on a virtual clock and network. The same seed gives the same run. */
export class Simulation {
  readonly time = new VirtualTime();
  readonly random: Random;
  readonly network: Network;
  readonly periodMs: number;
  /** Null in an overlay without a key. */
  readonly issuer: Issuer | null;
  readonly sites: Site[] = [];
  readonly guestSites: Site<Guest>[] = [];
  /** The hosts that a TCP health check cannot reach. */
  readonly downHosts = new Set<string>();
  /** What the peers logged as errors. A correct peer logs none. */
  readonly errors: string[] = [];

  /** With `evictAfterMs`: the signaling server that was last started. */
  hibernatingHub: HibernatingHub | null = null;

  readonly #signalingStore = new MemoryStore();
  #signaling!: Machine;

  constructor(private readonly options: SimulationOptions) {
    this.random = seededRandom(options.seed);
    this.periodMs = options.periodMs ?? 1000;
    this.network = new Network(this.time, this.#fork(), options.delayMs ?? this.periodMs / 50);
    this.issuer = options.keyed ? new Issuer(this.#fork()) : null;
    this.startSignaling();
  }

  /** A simulation in which that many peers have joined, one after another. */
  static async of(peers: number, options: SimulationOptions): Promise<Simulation> {
    const simulation = new Simulation(options);
    for (let i = 0; i < peers; i++) await simulation.time.finish(simulation.start(simulation.addSite()));
    return simulation;
  }

  /** Those that have joined and are running. */
  get peers(): Peer[] {
    return this.sites.flatMap(({ peer }) => peer ?? []);
  }

  get guests(): Guest[] {
    return this.guestSites.flatMap(({ peer }) => peer ?? []);
  }

  addSite({ durable = false, ...options }: SiteOptions & { readonly durable?: boolean } = {}): Site {
    // A random first letter, so that the order of ids is not that of joining.
    const name = `${"abcdefgh"[below(this.random, 8)]}${this.sites.length}`;
    this.sites.push(this.#newSite(name, durable ? new SimulatedDisk() : null, options));
    return this.sites.at(-1)!;
  }

  /** Another place, with the site's identity and what its disk holds now. */
  addCopyOf(site: Site): Site {
    const copy = {
      ...site,
      disk: site.disk!.copy(),
      machine: this.#machineAt(`copy-of-${site.id}`),
      peer: null,
    };
    this.sites.push(copy);
    return copy;
  }

  /** Starts a peer there, or starts it again. Time has to run for this to finish. */
  async start(site: Site): Promise<Peer> {
    const machine = site.machine = this.#machineAt(site.machine.place);
    const tcp = ({ host }: TcpProbe): Promise<void> =>
      this.downHosts.has(host) ? Promise.reject(new Error("connection refused")) : Promise.resolve();
    const http = ({ headers }: HttpProbe) =>
      Promise.resolve(headers?.authorization === CHECK_PASSWORD ? 200 : 401);
    const sealer = new CheckSealer(new TextEncoder().encode(site.id));
    const peer = await startPeer(SIGNALING, {
      ...this.#portsOf(site, RIGHTS),
      listener: this.network.listen(machine),
      memory: site.disk ? new Memory(site.disk.open(machine), sealer) : undefined,
      probes: { tcp, http, sealer },
      // Loading them would take real time, and the run would not replay.
      experiments,
      addViews,
    }, this.#optionsOf(site));
    if (machine.isAlive) Object.assign(site, { peer, nodeHealth: new NodeHealth(peer.core) });
    return peer;
  }

  /** Starts a guest at a new place. Time has to run for this to finish. */
  async startGuest(options: PeerOptions = {}): Promise<Site<Guest>> {
    const site = this.#newSite<Guest>(`guest${this.guestSites.length}`, null, options);
    this.guestSites.push(site);
    const guest = await startGuest(SIGNALING, this.#portsOf(site, ["read", "write"]), this.#optionsOf(site));
    if (site.machine.isAlive) site.peer = guest;
    return site;
  }

  crash(site: AnySite): void {
    site.peer = null;
    this.#kill(site.machine);
  }

  /** As Firefox may: none of the page's code runs. */
  closePage(site: AnySite): void {
    this.network.closeSocketsOf(site.machine, GOING_AWAY);
    this.crash(site);
  }

  async close(site: AnySite): Promise<void> {
    const { peer, machine } = site;
    site.peer = null;
    await peer?.close();
    this.#kill(machine);
  }

  startSignaling(): void {
    const machine = this.#signaling = this.#machineAt(SIGNALING_PLACE);
    const { indexes = [], rules, evictAfterMs } = this.options;
    const settings = { periodMs: this.periodMs, allowChaos: false, indexes, rules };
    const random = this.#fork();
    const newAdmission = () => admissionTo(this.issuer ? [this.issuer.overlay] : [], () => machine.wall());
    const wake = (clock: HubOptions["clock"]): Hub => {
      const inMemory = newAdmission();
      const admission = inMemory && storingRevocations(inMemory, this.#signalingStore);
      return new Hub({ settings, clock, random, admission, hibernates: true });
    };
    this.hibernatingHub = evictAfterMs ? new HibernatingHub(machine, evictAfterMs, wake) : null;
    const hub = this.hibernatingHub ??
      new Hub({ settings, clock: machine, random, admission: newAdmission() });
    this.network.listen(machine).onSocket = (socket) => hub.accept(socket);
  }

  stopSignaling(): void {
    this.#kill(this.#signaling);
  }

  runPeriods(periods: number): Promise<void> {
    return this.time.run(periods * this.periodMs);
  }

  nodes(): NodeView[] {
    return this.peers.flatMap((peer) => peer.core.inspector.nodes());
  }

  /** Why the tree is not settled: not legitimate for these keys, or with nodes away from home. */
  flaws(keys?: Iterable<string>): Flaw[] {
    const nodes = this.nodes();
    const flaws = flawsIn(nodes, keys);
    const [witness] = this.peers;
    for (const { id, label, peer } of nodes) {
      if (ringOf(witness).homeOf(label) !== peer) {
        flaws.push({ node: id, label, problem: "is away from its home" });
      }
    }
    return flaws;
  }

  /** How many periods passed before the condition held, or null if it did not within `most`. */
  async periodsUntil(holds: () => boolean, most: number, step = 0.25): Promise<number | null> {
    for (let periods = 0; periods <= most; periods += step) {
      if (holds()) return periods;
      await this.runPeriods(step);
    }
    return null;
  }

  #newSite<Joined>(name: string, disk: SimulatedDisk | null, options: SiteOptions): Site<Joined> {
    const key = this.issuer?.newKey() ?? null;
    const id = key ? peerIdOf(key.publicKey) : name;
    return { id, key, disk, options, machine: this.#machineAt(id), peer: null };
  }

  #portsOf({ id, key, machine, options }: AnySite, rights: readonly string[]): PeerPorts {
    return {
      id,
      kind: options.kind ?? "deno",
      clock: machine,
      random: this.#fork(),
      links: ["websocket", "relay"],
      dial: this.options.backsOff ? this.network.tabDialFrom(machine) : this.network.dialFrom(machine),
      onDemand,
      credentials: this.issuer?.credentialsFor(key!, rights, () => machine.wall()),
    };
  }

  #optionsOf({ id, machine, options }: AnySite): PeerOptions {
    const log: Log = (level, event, fields) => {
      if (!machine.isAlive) return;
      if (level === "error") this.errors.push(`${id}: ${event} ${fields?.stack ?? fields?.error}`);
      this.options.log?.(level, event, { at: this.time.now, by: id, ...fields });
    };
    return { allowChaos: true, log, ...this.options.peers, ...options };
  }

  #kill(machine: Machine): void {
    machine.kill();
    this.network.closeSocketsOf(machine);
  }

  #machineAt(place: string): Machine {
    const { drift } = this.options;
    const rate = drift ? 1 + drift * (below(this.random, 3) - 1) : 1;
    return new Machine(place, this.time, below(this.random, 1e9), rate);
  }

  #fork(): Random {
    return seededRandom(below(this.random, 2 ** 32));
  }
}
