import type { PeerConnection } from "./connection.ts";

/** The admitted peers of one overlay. Members are also kept apart, so that finding them costs nothing for each guest. */
export class Room {
  readonly #peers = new Map<string, PeerConnection>();
  readonly #members = new Set<PeerConnection>();

  get size(): number {
    return this.#peers.size;
  }

  get(id: string): PeerConnection | undefined {
    return this.#peers.get(id);
  }

  members(): PeerConnection[] {
    return [...this.#members];
  }

  admit(peer: PeerConnection): void {
    // The peer's last connection may have died unnoticed.
    if (this.get(peer.id) !== peer) this.get(peer.id)?.end();
    this.#peers.set(peer.id, peer);
    if (peer.card) this.#members.add(peer);
    else this.#members.delete(peer);
  }

  remove(peer: PeerConnection): void {
    if (this.get(peer.id) === peer) this.#peers.delete(peer.id);
    this.#members.delete(peer);
  }

  /** Cuts off those whose tokens have expired or been revoked. */
  endLapsed(): void {
    for (const peer of this.#peers.values()) peer.isInForce();
  }
}
