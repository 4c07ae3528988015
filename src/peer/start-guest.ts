/** A page loads this only if it joins as a guest. */
import { GuestPeer } from "./guest-peer.ts";
import type { PeerOptions, PeerPorts } from "./options.ts";
import { type Guest, start } from "./start.ts";

export function startGuest(
  urls: readonly string[],
  ports: PeerPorts,
  options: PeerOptions = {},
): Promise<Guest> {
  return start(urls, ports, options, true, async (context, transport) => {
    const core = new GuestPeer(context, transport, ports, options.zone);
    await core.join();
    return core;
  });
}
