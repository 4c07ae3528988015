/** From the limits that an operator sets to those that each part of a server enforces. */
import { SIGNALING_LIMITS } from "../../../signaling/limits.ts";
import type { Rate } from "../../../signaling/rate-limits.ts";
import { CLIENT_LIMITS, type ClientLimits } from "../../api/gate/clients.ts";
import { LIMITS } from "../../base/limits.ts";
import { GUEST_LIMITS } from "../../peer/guests/protocol.ts";
import { HANDSHAKE_LIMITS, type LinkLimits } from "../../transport/handshake-limiter.ts";
import { NEW_LINKS } from "../join-refusal.ts";
import {
  type ApiLimitOptions,
  checkLimit,
  type ConnectionLimitOptions,
  grownWith,
  type PeerLimitOptions,
} from "../limit-options.ts";
import { CONNECTION_LIMITS, type ConnectionLimits } from "./connection-limiter.ts";

export function linkLimits(options: PeerLimitOptions): Required<LinkLimits> {
  const { guestLinks, guestLinksPerToken } = HANDSHAKE_LIMITS;
  const guests = read(options, "maxGuests") ?? GUEST_LIMITS.guestsPerGateway;
  const links = read(options, "maxLinks") ?? grownWith(LIMITS.links, guests, GUEST_LIMITS.guestsPerGateway);
  return {
    guests,
    links,
    guestLinks: Math.floor(guestLinks * links / LIMITS.links),
    // When a gateway dies, its guests all come at once.
    linksInHandshake: grownWith(LIMITS.linksInHandshake, links, LIMITS.links),
    guestLinksPerToken: atRate(
      guestLinksPerToken,
      read(options, "maxLinkRatePerToken") ?? grownWith(guestLinksPerToken.perSecond, links, LIMITS.links),
    ),
  };
}

export function linkRatePerAddress(options: PeerLimitOptions): Rate {
  return atRate(NEW_LINKS, read(options, "maxLinkRatePerAddress"));
}

/** For each port of a peer. Unless told otherwise, it has room for all of the peer's links. */
export function connectionLimits(options: PeerLimitOptions): ConnectionLimits {
  const { connections, connectionsPerAddress, handshakesPerAddress, arrivals } = CONNECTION_LIMITS;
  const perAddress = read(options, "maxConnectionsPerAddress") ?? connectionsPerAddress;
  return {
    ...CONNECTION_LIMITS,
    connections: read(options, "maxConnections") ?? Math.max(connections, linkLimits(options).links),
    connectionsPerAddress: perAddress,
    handshakesPerAddress: grownWith(handshakesPerAddress, perAddress, connectionsPerAddress),
    arrivals: atRate(arrivals, grownWith(arrivals.perSecond, perAddress, connectionsPerAddress)),
  };
}

/** Signaling's port also serves the console, so it stays wider than the hub behind it. */
export function signalingPortLimits(options: ConnectionLimitOptions): ConnectionLimits {
  const widened = (limit: "connections" | "connectionsPerAddress", given: number | undefined): number =>
    grownWith(CONNECTION_LIMITS[limit], given, SIGNALING_LIMITS[limit]);
  return connectionLimits({
    maxConnections: widened("connections", options.maxConnections),
    maxConnectionsPerAddress: widened("connectionsPerAddress", options.maxConnectionsPerAddress),
  });
}

export function clientLimits(options: ApiLimitOptions): ClientLimits {
  return {
    ...CLIENT_LIMITS,
    requests: atRate(CLIENT_LIMITS.requests, read(options, "maxRequestRate")),
    requestsAtOnce: read(options, "maxRequests") ?? CLIENT_LIMITS.requestsAtOnce,
    waits: read(options, "maxWaits") ?? CLIENT_LIMITS.waits,
  };
}

function read<Options>(options: Options, name: keyof Options & string): number | undefined {
  return checkLimit(name, options[name]);
}

/** The burst keeps its length in seconds. */
function atRate(rate: Rate, perSecond = rate.perSecond): Rate {
  return { perSecond, burst: rate.burst * perSecond / rate.perSecond };
}
