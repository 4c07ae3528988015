import type { Command } from "commander";
import { SIGNALING_LIMITS } from "../../signaling/limits.ts";
import { clientLimits, connectionLimits, linkLimits, linkRatePerAddress } from "../platform/server/limits.ts";
import { wholeNumber } from "./options.ts";

type Flags = Record<`--max-${string}`, [meaning: string, byDefault: number]>;

export function withPeerLimits(command: Command): Command {
  const [link, port, client] = [linkLimits({}), connectionLimits({}), clientLimits({})];
  return withFlags(command, {
    "--max-guests": ["guests attached at once; raises --max-links with it", link.guests],
    "--max-links": ["links to members and guests", link.links],
    "--max-link-rate-per-token": [
      "new links a second from a token's guests",
      link.guestLinksPerToken.perSecond,
    ],
    "--max-link-rate-per-address": ["new links a second from one address", linkRatePerAddress({}).perSecond],
    "--max-connections": ["connections to each of --listen and --http", port.connections],
    "--max-connections-per-address": ["those from one address", port.connectionsPerAddress],
    "--max-request-rate": ["HTTP requests a second from one client", client.requests.perSecond],
    "--max-requests": ["one client's HTTP requests at once", client.requestsAtOnce],
    "--max-waits": ["one client's watches and blocking queries", client.waits],
  });
}

export function withSignalingLimits(command: Command): Command {
  return withFlags(command, {
    "--max-connections": ["members and guests connected at once", SIGNALING_LIMITS.connections],
    "--max-connections-per-address": ["those from one address", SIGNALING_LIMITS.connectionsPerAddress],
  });
}

/** The defaults are only shown, since a limit that is not given may follow another. */
function withFlags(command: Command, flags: Flags): Command {
  for (const [flag, [meaning, byDefault]] of Object.entries(flags)) {
    command.option(`${flag} <n>`, `${meaning} (default: ${byDefault})`, wholeNumber(flag));
  }
  return command;
}
