import type { PeerId } from "../../actors/address.ts";
import type { Dial, Listener, Socket } from "../base/ports.ts";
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

export function webSocketConnector(dial: Dial, listener: Listener | undefined): Connector {
  const connector: Connector = {
    kind: "websocket",
    canReach: (card) => card.address !== null,
    connect: (card, signal) => dial(card.address!, signal),
    onSocket: (socket) => socket.close(),
    close: () => {},
  };
  if (listener) listener.onSocket = (socket) => connector.onSocket(socket);
  return connector;
}
