import { CheckSealer } from "../../auth/check-sealer.ts";
import { badInput } from "../../base/errors.ts";
import type { Tls } from "../../base/ports.ts";
import type { PeerCore } from "../../peer/core.ts";
import { Memory } from "../../peer/memory.ts";
import * as onDemand from "../../peer/on-demand.ts";
import type { PeerOptions } from "../../peer/options.ts";
import type { Peer } from "../../peer/peer.ts";
import type { Join } from "../../peer/start.ts";
import { startGuest } from "../../peer/start-guest.ts";
import { startPeer } from "../../peer/start-host.ts";
import { addViews } from "../../peer/views.ts";
import { entitlementOf, identityFrom } from "../identity.ts";
import type { PeerLimitOptions } from "../limit-options.ts";
import { ANY_LOOPBACK_PORT, parseAddress } from "./address.ts";
import { serverClock } from "./clock.ts";
import { openDataFolder } from "./data-folder.ts";
import { linkLimits } from "./limits.ts";
import { listenForPeers } from "./listener.ts";
import { serverProbes } from "./probes.ts";
import { watchdogOf } from "./watchdog.ts";
import { WebRtcSupervisor } from "./webrtc/supervisor.ts";
import { OpenSockets } from "./ws-socket.ts";

/** A protocol's step takes microseconds, and the peer answers nobody meanwhile. */
const LONGEST_STEP_MS = 1000;

export interface JoinOptions extends PeerOptions, PeerLimitOptions {
  /** A folder in which the peer keeps its identity, its records and the peers that it knows. */
  readonly data?: string;
  /** Where it accepts other peers' links. A free loopback port by default. */
  readonly listen?: string;
  /** The address that other peers dial, if it is not `listen`. */
  readonly advertise?: string;
  /** Makes `listen` take `wss://` links. */
  readonly tls?: Tls;
  /** Lets `listen` and `advertise` reach beyond this machine, though the overlay has no key. */
  readonly insecure?: boolean;
}

/**
 * Joins the overlay that a signaling server introduces. Give several servers to outlast one.
 *
 * @example
 * await using peer = await join("http://127.0.0.1:7400", { data: "./coppice-data" });
 */
export const join = joinFromServer as Join<JoinOptions>;

/** `open` is for a caller that needs the store too. The peer closes it. */
export async function joinFromServer(
  signaling: string | readonly string[],
  options: JoinOptions & { readonly host?: boolean } = {},
  open = openDataFolder,
): Promise<Peer<PeerCore>> {
  const { hosts: host, portsFor } = await entitlementOf(options);
  const forHosts = (["data", "listen", "advertise", "tls"] as const).find((name) =>
    options[name] !== undefined
  );
  if (!host && forHosts) {
    const orElse = options.host === false ? "" : ', or use a token with the right "host"';
    throw badInput(`a guest keeps nothing and accepts no links; leave out "${forHosts}"${orElse}`);
  }
  const address = parseAddress(options.listen ?? ANY_LOOPBACK_PORT, "--listen");
  const limits = linkLimits(options);
  const store = options.data === undefined ? undefined : await open(options.data);
  const sockets = new OpenSockets();
  const rtc = new WebRtcSupervisor(options.log);
  let self, sealer, listener;
  try {
    const identity = identityFrom(store);
    self = portsFor(identity);
    sealer = new CheckSealer(identity.key.secretKey);
    // With no other kind of link to fall back on, a missing addon is better reported now.
    if (options.transport === "webrtc") await rtc.start();
    if (host) listener = await listenForPeers(address, { ...options, keyed: "credentials" in self }, sockets);
  } catch (error) {
    store?.close();
    await rtc.close();
    throw error;
  }
  return await (host ? startPeer : startGuest)([signaling].flat(), {
    ...self,
    kind: "deno",
    clock: serverClock,
    random: Math.random,
    links: ["websocket", "webrtc", "relay"],
    dial: sockets.dial,
    limits,
    rtc,
    listener,
    memory: store && new Memory(store, sealer),
    release: () => sockets.close(),
    probes: { ...serverProbes, sealer },
    watchdog: watchdogOf(LONGEST_STEP_MS),
    addViews,
    onDemand,
  }, options);
}
