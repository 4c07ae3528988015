import type { PeerId } from "../../actors/address.ts";
import type { Settings } from "../../signaling/protocol.ts";
import type { TokenSource } from "../auth/credentials.ts";
import type { Duration } from "../base/duration.ts";
import { unreachable } from "../base/errors.ts";
import type { Clock, Log, Probes, Random, Watchdog } from "../base/ports.ts";
import type { Placement } from "../overlay/placement.ts";
import type { LinkKind, PeerKind } from "../transport/card.ts";
import type { NetworkPorts } from "../transport/transport.ts";
import type { Memory } from "./memory.ts";

/** The world, as one platform offers it to a peer. The peer closes the listener, WebRTC and the memory. */
export interface PeerPorts extends NetworkPorts {
  readonly id: PeerId;
  readonly kind: PeerKind;
  readonly clock: Clock;
  readonly random: Random;
  /** The kinds of link that the platform can make, best first. */
  readonly links: readonly LinkKind[];
  readonly memory?: Memory;
  /** Called last, when the peer has closed or failed to join. */
  readonly release?: () => void | Promise<void>;
  /** Without them, HTTP and TCP health checks are refused. */
  readonly probes?: Probes;
  /** Without one, a protocol whose code loops freezes the peer. */
  readonly watchdog?: Watchdog;
  /** Loaded when they are needed, unless given. */
  readonly experiments?: Experiments;
  readonly addViews?: typeof import("./views.ts").addViews;
  readonly onDemand?: typeof import("./on-demand.ts");
}

export type Calling = typeof import("./calling.ts");

export async function loadCalling({ onDemand }: PeerPorts): Promise<Calling> {
  return onDemand ?? await import("./calling.ts").catch(notLoaded);
}

export function notLoaded(cause: unknown): never {
  throw unreachable("a part of the library did not load; is the page online?", { cause });
}

export type Experiments = typeof import("./experiments.ts");

export interface PeerOptions {
  /** Shown in lists of peers. */
  readonly name?: string;
  /** Puts it in this zone, where otherwise round-trip times would decide. A guest seeks a gateway there. */
  readonly zone?: string;
  /** For a keyed overlay: a token from `coppice invite`, or a function that is called again before each expires. */
  readonly token?: TokenSource;
  /** The overlay's by default. */
  readonly period?: Duration;
  /** How many nodes it offers to host. Shares are in proportion to it. */
  readonly capacity?: number;
  /** How many reads a second it offers to serve. Near that, it hands names to others. A tenth of `capacity` by default. */
  readonly throughput?: number;
  /** Allows only this kind of link. */
  readonly transport?: LinkKind;
  /** `"overlay"` leaves it to the signaling server's setting, as the console does. */
  readonly allowChaos?: boolean | "overlay";
  /** For a peer with a store: how long after `close` the overlay keeps its records at least. Two minutes by default. */
  readonly restartGrace?: Duration;
  readonly log?: Log;
  /** Aborts the joining, and nothing after it. */
  readonly signal?: AbortSignal;
  /** For experiments. Every peer of an overlay must use the same. */
  readonly placement?: Placement;
}

export function allowsChaos({ allowChaos = false }: PeerOptions, settings: Settings): boolean {
  return allowChaos === "overlay" ? settings.allowChaos : allowChaos;
}

export const DEFAULT_CAPACITY: Readonly<Record<PeerKind, number>> = {
  deno: 200_000,
  browser: 50_000,
  edge: 25_000,
};
/** The default throughput is the capacity divided by this. */
export const NODES_PER_REQUEST = 10;
export const DEFAULT_RESTART_GRACE = "2m";
