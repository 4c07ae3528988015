import type { PeerId } from "../../actors/address.ts";
import type { Clock, Dial, Listener, Socket } from "../base/ports.ts";
import { BackOff, isTabDial } from "./back-off.ts";
import type { Card, LinkKind } from "./card.ts";

/** One way to get a socket to another peer. */
export interface Connector {
  readonly kind: LinkKind;
  /** Whether an attempt is worth making now. */
  canReach(card: Card): boolean;
  connect(card: Card, signal: AbortSignal): Promise<Socket>;
  /** Sockets that other peers opened. `from` is given where it is known before the handshake. */
  onSocket: (socket: Socket, from?: PeerId) => void;
  close(): void;
}

/** A tab backs off only while it `hasSignaling`: without that nothing stands in for the link, or tells it of a restart. */
export function webSocketConnector(
  dial: Dial,
  listener: Listener | undefined,
  clock: Clock,
  hasSignaling: () => boolean,
): Connector {
  const backOff = isTabDial(dial) ? new BackOff(dial, clock) : null;
  // With the session, so that a peer which has restarted is dialed at once.
  const targetOf = ({ address, session }: Card): string => `${address} ${session}`;
  const connector: Connector = {
    kind: "websocket",
    canReach: (card) =>
      card.address !== null && (!backOff || !hasSignaling() || backOff.allows(targetOf(card))),
    connect: (card, signal) =>
      backOff?.dial(card.address!, signal, targetOf(card)) ?? dial(card.address!, signal),
    onSocket: (socket) => socket.close(),
    close: () => {},
  };
  if (listener) listener.onSocket = (socket) => connector.onSocket(socket);
  return connector;
}
