/** A page loads this only if it hosts. */
import { HostingPeer } from "./hosting-peer.ts";
import type { PeerOptions, PeerPorts } from "./options.ts";
import type { Peer } from "./peer.ts";
import { start } from "./start.ts";

/** Joins the overlay that the signaling servers introduce. If that fails, nothing is left open. */
export function startPeer(
  urls: readonly string[],
  ports: PeerPorts,
  options: PeerOptions = {},
): Promise<Peer> {
  return start(urls, ports, options, false, async (context, transport, settings, remembered, experiments) => {
    const core = new HostingPeer(context, transport, settings, ports, options, experiments);
    await core.join(remembered);
    return core;
  });
}
