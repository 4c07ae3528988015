import type { Homes, PeerId } from "../../actors/address.ts";
import type { Envelope } from "../../actors/messages.ts";

/** The runtime's view of other peers. */
export interface Neighbourhood extends Homes {
  /** Unlike `homeOf`, false while nobody is on the ring. */
  isHomeOfRoot(): boolean;
  isLive(peer: PeerId): boolean;
  /** A peer on the ring, picked at random. */
  anyPeer(): PeerId;
  send(peer: PeerId, envelope: Envelope): void;
}
