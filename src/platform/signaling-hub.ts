import type { SignalingOptions } from "../../signaling/app.ts";
import { Hub } from "../../signaling/hub.ts";
import { type IceOptions, iceProblem, iceServersFor } from "../../signaling/ice.ts";
import { admissionTo } from "../auth/admission.ts";
import { type Duration, parsePeriod } from "../base/duration.ts";
import { badInput } from "../base/errors.ts";
import type { Clock, Log } from "../base/ports.ts";
import { storingRevocations, type TextStore } from "./edge/stored-revocations.ts";
import type { Protection } from "./exposure.ts";
import { checkLimit, type ConnectionLimitOptions } from "./limit-options.ts";
import { metricsRoute } from "./signaling-metrics-route.ts";
import { SignalingMonitor } from "./signaling-monitor.ts";

/** What a signaling server is told, as a process or as a Worker. */
export interface SignalingSettings extends IceOptions, ConnectionLimitOptions {
  /** The unit of the overlay's timings. One second by default. */
  readonly period?: Duration;
  /** Without a key: the origins of pages that may join, besides loopback. */
  readonly allowOrigins?: readonly string[];
  /** Whether the tabs of its console accept chaos. */
  readonly allowChaos?: boolean;
  /** The attributes to index. */
  readonly indexes?: readonly string[];
  /** `"published"` runs the paper's rules instead of Coppice's, as an experiment. */
  readonly rules?: "coppice" | "published";
  /** The ids of the keyed overlays that it carries. Without any it carries one overlay, which anyone may join. */
  readonly overlays?: readonly string[];
  /** Lets it serve other machines though it carries no keyed overlay. */
  readonly insecure?: boolean;
  /** The bearer token that `GET /metrics` asks for. Without one, only this machine may read them. */
  readonly metricsSecret?: string;
  /** For admissions, refusals, revocations and its own failures. */
  readonly log?: Log;
}

/** With a `store` it is a hub that hibernates. */
export function createHub(
  options: SignalingSettings,
  clock: Clock,
  store?: TextStore,
): { hub: Hub; protection: Protection; metrics: SignalingOptions["metrics"] } {
  const { period = "1s", allowChaos = false, indexes = [], overlays = [], rules, turnOnly } = options;
  const settings = { periodMs: parsePeriod(period), allowChaos, indexes: [...indexes], rules, turnOnly };
  const problem = iceProblem(options);
  if (problem) throw badInput(problem);
  const iceServers = iceServersFor(options, Date.now);
  const inMemory = admissionTo(overlays, Date.now);
  const admission = inMemory && store ? storingRevocations(inMemory, store) : inMemory;
  const monitor = new SignalingMonitor(clock, options.log);
  const hub = new Hub({
    settings,
    iceServers,
    admission,
    clock,
    random: Math.random,
    hibernates: store !== undefined,
    maxConnections: checkLimit("maxConnections", options.maxConnections),
    maxConnectionsPerAddress: checkLimit("maxConnectionsPerAddress", options.maxConnectionsPerAddress),
    observer: monitor,
  });
  return {
    hub,
    metrics: metricsRoute(options.metricsSecret, () => monitor.metricsOf(hub)),
    protection: { keyed: admission !== undefined, insecure: options.insecure },
  };
}
