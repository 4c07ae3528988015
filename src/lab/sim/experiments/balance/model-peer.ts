import type { PeerId } from "../../../../../actors/address.ts";
import type { Random } from "../../../../base/ports.ts";
import { Demand } from "../../../../overlay/balance/demand.ts";
import type { Hosting, Station } from "../../../../overlay/balance/station.ts";
import type { Ring } from "../../../../overlay/ring.ts";
import type { Procedure } from "../../../../transport/calls.ts";
import type { ModelNode, ModelTree } from "./model-tree.ts";

/** One second, so that a throughput is also a number of requests a period. */
export const PERIOD_MS = 1000;

/** Ample, so that only requests limit what a peer takes. */
const NODES_PER_REQUEST = 10;

/** What the peers of one model share. */
export interface World {
  readonly ring: Ring;
  readonly random: Random;
  readonly peers: ReadonlyMap<PeerId, ModelPeer>;
  readonly tree: ModelTree;
  now(): number;
  move(peer: ModelPeer, position: string): void;
}

/** Stands in for all of a peer but its balancing. Calls and handovers take no time, and never fail. */
export class ModelPeer implements Station, Hosting {
  readonly periodMs = PERIOD_MS;
  readonly hosting: Hosting = this;
  readonly random: Random;
  readonly ring: Ring;
  readonly demand: Demand;
  readonly capacity: number;
  /** How many more requests it can take in this period. */
  spare = 0;

  readonly #served = new Map<string, (request: never) => unknown>();
  #nodes: readonly ModelNode[] | null = null;

  constructor(readonly id: PeerId, readonly throughput: number, private readonly world: World) {
    this.random = world.random;
    this.ring = world.ring;
    this.demand = new Demand({ clock: world, random: world.random });
    this.capacity = throughput * NODES_PER_REQUEST;
  }

  get nodes(): readonly ModelNode[] {
    return this.#nodes ??= this.ring.rangesOf(this.id).flatMap((range) => this.world.tree.within(range));
  }

  /** Its range or the tree has changed. */
  forgetNodes(): void {
    this.#nodes = null;
  }

  count(): number {
    return this.nodes.length;
  }

  labels(): string[] {
    return this.nodes.map(({ label }) => label);
  }

  isSettled(): boolean {
    return true;
  }

  now(): number {
    return this.world.now();
  }

  /** Always up to date, where a real peer's knowledge lags. */
  others(): ReturnType<Station["others"]> {
    return [...this.world.peers.values()].filter((peer) => peer !== this)
      .map((peer) => ({ id: peer.id, capacity: peer.capacity, nodes: peer.count() }));
  }

  noteNodes(): void {}

  moveTo(position: string): void {
    this.world.move(this, position);
  }

  serve<Request, Reply>({ name }: Procedure<Request, Reply>, serve: (request: Request) => Reply): void {
    this.#served.set(name, serve);
  }

  call<Request, Reply>(peer: PeerId, { name }: Procedure<Request, Reply>, request: Request): Promise<Reply> {
    return Promise.resolve(this.world.peers.get(peer)!.#served.get(name)!(request as never) as Reply);
  }
}
