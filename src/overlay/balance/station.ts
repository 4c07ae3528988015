import type { PeerId } from "../../../actors/address.ts";
import type { Random } from "../../base/ports.ts";
import type { Procedure } from "../../transport/calls.ts";
import type { Ring } from "../ring.ts";
import type { Demand } from "./demand.ts";
import type { Load } from "./load.ts";

/** What the balancer needs to know of what this peer hosts. */
export interface Hosting {
  /** Requests a second that it offers to serve. */
  readonly throughput: number;
  readonly demand: Demand;
  count(): number;
  labels(): Iterable<string>;
  /** Nothing is on its way in or out, so the count means something. */
  isSettled(): boolean;
}

/** All that balancing uses of a peer. The experiments supply a model of it. */
export interface Station {
  readonly id: PeerId;
  readonly periodMs: number;
  readonly random: Random;
  readonly ring: Ring;
  readonly hosting: Hosting;
  /** In nodes. */
  readonly capacity: number;
  now(): number;
  /** The other peers on the ring, with the number of nodes that each last told of. */
  others(): (Pick<Load, "nodes" | "capacity"> & { readonly id: PeerId })[];
  noteNodes(peer: PeerId, nodes: number): void;
  moveTo(position: string, reason: "nodes" | "requests"): void;
  serve<Request, Reply>(procedure: Procedure<Request, Reply>, serve: (request: Request) => Reply): void;
  /** Null if the peer did not answer in time. */
  call<Request, Reply>(
    peer: PeerId,
    procedure: Procedure<Request, Reply>,
    request: Request,
  ): Promise<Reply | null>;
}

export function loadAt({ hosting, capacity }: Station): Load {
  return { nodes: hosting.count(), capacity, rate: hosting.demand.rate, throughput: hosting.throughput };
}
