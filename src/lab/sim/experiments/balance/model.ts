import type { PeerId } from "../../../../../actors/address.ts";
import type { Random } from "../../../../base/ports.ts";
import { below, pick, randomWord, sample, seededRandom } from "../../../../base/random.ts";
import { justAfter } from "../../../../base/ranges.ts";
import { IN_KEY_ORDER, type Placement } from "../../../../overlay/placement.ts";
import { Ring } from "../../../../overlay/ring.ts";
import { ModelPeer, PERIOD_MS, type World } from "./model-peer.ts";
import { ModelTree, routeBetween } from "./model-tree.ts";
import { routineNames } from "./routines.ts";
import { type Driver, STRATEGIES, type Strategy } from "./strategies.ts";

export interface Setting {
  readonly seed: number;
  readonly peers: number;
  readonly strategy: Strategy;
  /** Requests a period, as a share of what all peers together can take. */
  readonly load: number;
  /** The share of peers replaced each period. */
  readonly churn: number;
  /** The paper's requests enter at a random node and walk the tree. Coppice's lookups go straight to the key's home. */
  readonly routing: "tree" | "direct";
  readonly placement?: Placement;
}

/** Of one period. Hops are those of whole routes, whether or not the request got through. */
export interface Outcome {
  readonly requests: number;
  readonly satisfied: number;
  readonly nodeHops: number;
  readonly peerHops: number;
  readonly moves: number;
}

/** Requests a period. The strongest peer takes four times as many. */
const WEAKEST = 100;
const GROWTH_PERIODS = 10;

/** The discrete-time experiment of "Efficiency of Tree-structured Peer-to-peer Service Discovery Systems". */
export class Model implements World {
  readonly ring: Ring;
  readonly peers = new Map<PeerId, ModelPeer>();
  /** For the balancers. Churn and requests have their own, so that every strategy meets the same ones. */
  readonly random: Random;
  tree: ModelTree;

  readonly #events: Random;
  readonly #names: readonly string[];
  readonly #drivers = new Map<PeerId, Driver>();
  #period = 0;
  #joined = 0;
  #moves = 0;

  constructor(private readonly setting: Setting) {
    this.#events = seededRandom(setting.seed);
    this.random = seededRandom(below(this.#events, 2 ** 32));
    this.#names = routineNames(this.#events);
    this.ring = new Ring(setting.placement ?? IN_KEY_ORDER);
    this.tree = new ModelTree([], this.ring.placement);
    while (this.peers.size < setting.peers) this.#place(this.#addPeer().id, this.#randomPosition());
  }

  now(): number {
    return this.#period * PERIOD_MS;
  }

  move({ id }: ModelPeer, position: string): void {
    this.#moves++;
    this.#place(id, position);
  }

  /** Peers join, balance and leave; the tree grows; then come the requests, for names with that prefix. */
  async runPeriod(prefix = ""): Promise<Outcome> {
    this.#moves = 0;
    const replaced = Math.floor(this.setting.churn * this.setting.peers + this.#events());
    for (let i = 0; i < replaced; i++) await this.#join();
    for (const driver of sample(this.random, [...this.#drivers.values()], Infinity)) await driver.step();
    for (const id of sample(this.#events, [...this.peers.keys()], replaced)) this.#leave(id);
    if (this.#period < GROWTH_PERIODS) this.#grow((this.#period + 1) / GROWTH_PERIODS);

    const outcome = this.#sendRequests(prefix);
    this.#period++;
    for (const driver of this.#drivers.values()) driver.measure();
    return outcome;
  }

  #sendRequests(prefix: string): Outcome {
    const { nodes, services } = this.tree;
    const homes = new Array<ModelPeer>(nodes.length);
    let total = 0;
    for (const peer of this.peers.values()) {
      total += peer.spare = peer.throughput;
      for (const { index } of peer.nodes) homes[index] = peer;
    }
    const wanted = services.filter(({ label }) => label.startsWith(prefix));
    const requests = Math.round(this.setting.load * total);
    let [satisfied, nodeHops, peerHops] = [0, 0, 0];
    for (let i = 0; i < requests; i++) {
      const target = pick(this.#events, wanted);
      const route = this.setting.routing === "tree"
        ? routeBetween(pick(this.#events, nodes), target)
        : [target];
      let isAlive = true;
      let previous = homes[route[0].index];
      for (const { index, label } of route) {
        const home = homes[index];
        if (home !== previous) peerHops++;
        previous = home;
        if (!isAlive) continue;
        home.demand.count(label);
        isAlive = home.spare-- > 0;
      }
      nodeHops += route.length - 1;
      if (isAlive) satisfied++;
    }
    return { requests, satisfied, nodeHops, peerHops, moves: this.#moves };
  }

  #grow(share: number): void {
    this.tree = new ModelTree(
      this.#names.slice(0, Math.round(share * this.#names.length)),
      this.ring.placement,
    );
    for (const peer of this.peers.values()) peer.forgetNodes();
  }

  #addPeer(): ModelPeer {
    const peer = new ModelPeer(
      `peer-${this.#joined++}`,
      WEAKEST + below(this.#events, 3 * WEAKEST + 1),
      this,
    );
    this.peers.set(peer.id, peer);
    this.#drivers.set(peer.id, STRATEGIES[this.setting.strategy](peer));
    return peer;
  }

  async #join(): Promise<void> {
    const { id } = this.#addPeer();
    const byChance = this.#randomPosition();
    this.#place(id, justAfter(pick(this.random, this.ring.entries).position.split("\x01")[0]) + id);
    if (!await this.#drivers.get(id)!.choosePosition()) this.#place(id, byChance);
  }

  #leave(id: PeerId): void {
    this.#place(id, null);
    this.peers.delete(id);
    this.#drivers.delete(id);
  }

  /** Of random letters and digits, as the names are; or, where names are hashed, the hash of such a word. */
  #randomPosition(): string {
    return this.ring.placement.pointOf(randomWord(this.#events, 8));
  }

  /** Only the peer's own range changes, and those of its successors before and after. */
  #place(id: PeerId, position: string | null): void {
    const before = this.ring.neighboursOf(id, 1);
    this.ring.place(id, position);
    for (const affected of [id, ...before, ...this.ring.neighboursOf(id, 1)]) {
      this.peers.get(affected)!.forgetNodes();
      this.#drivers.get(affected)!.noteRingChange();
    }
  }
}
