/** `coppice/testing`: a real overlay on loopback, in this process. */
import { RIGHTS } from "../../auth/grant.ts";
import { createInvite, type OverlayKey, overlayOf } from "../../auth/overlay-key.ts";
import type { Peer } from "../../peer/peer.ts";
import type { Guest } from "../../peer/start.ts";
import { join, type JoinOptions } from "../server/join.ts";
import { type SignalingServerOptions, startSignaling } from "../server/signaling-server.ts";

export interface OverlayOptions extends SignalingServerOptions {
  readonly peers?: number;
  /** Makes it a keyed overlay. Its own peers have every right, unless they are given another token. */
  readonly key?: OverlayKey;
}

export interface LocalOverlay extends AsyncDisposable {
  /** The signaling server's address, for the code under test to join. */
  readonly url: string;
  readonly peers: readonly Peer[];
  /** Adds a peer that closes with the overlay. */
  join(options?: JoinOptions): Promise<Peer>;
  /** The same, with `host: false`. */
  joinAsGuest(options?: JoinOptions): Promise<Guest>;
  close(): Promise<void>;
}

/**
 * Starts a signaling server and some peers, three by default, with a short period.
 *
 * @example
 * await using overlay = await startOverlay();
 * await overlay.peers[0].register({ name: "db", endpoint: "127.0.0.1:5432" });
 */
export async function startOverlay(
  { peers: size = 3, key, ...options }: OverlayOptions = {},
): Promise<LocalOverlay> {
  const signaling = await startSignaling({ period: "250ms", overlays: key && [overlayOf(key)], ...options });
  const token = key && createInvite(key, { rights: RIGHTS });
  const peers: Peer[] = [];
  const add = async (peerOptions?: JoinOptions): Promise<Peer> => {
    const peer = await join(signaling.url, { allowChaos: options.allowChaos, token, ...peerOptions });
    peers.push(peer);
    return peer;
  };
  const guests: Guest[] = [];
  const joinAsGuest = async (guestOptions?: JoinOptions): Promise<Guest> => {
    const guest = await join(signaling.url, { token, ...guestOptions, host: false });
    guests.push(guest);
    return guest;
  };
  const close = async (): Promise<void> => {
    await Promise.all(guests.map((guest) => guest.close()));
    await Promise.all(peers.map((peer) => peer.close()));
    await signaling.close();
  };
  try {
    while (peers.length < size) await add();
  } catch (error) {
    await close();
    throw error;
  }
  return { url: signaling.url, peers, join: add, joinAsGuest, close, [Symbol.asyncDispose]: close };
}
