import type { Connection, SavedPeer } from "../../../signaling/hub.ts";
import { StandardSocket } from "../web-socket.ts";
import type { HibernatableWebSocket } from "./runtime.ts";

/** A connection to the signaling object. What the hub knows of its peer is attached to it, and so outlives the hub. */
export class HibernatingSocket extends StandardSocket implements Connection {
  readonly #ws: HibernatableWebSocket;

  constructor(ws: HibernatableWebSocket) {
    super(ws);
    this.#ws = ws;
  }

  /** Null unless its peer is admitted. */
  get saved(): SavedPeer | null {
    return this.#ws.deserializeAttachment() as SavedPeer | null;
  }

  save(peer: SavedPeer): void {
    this.#ws.serializeAttachment(peer);
  }

  override close(reason?: string): void {
    // The runtime lists a socket until the other end has closed too, which a peer that was cut off need not do.
    this.#ws.serializeAttachment(null);
    super.close(reason);
  }
}
