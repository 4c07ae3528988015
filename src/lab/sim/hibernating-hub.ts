import type { Connection, Hub, SavedPeer } from "../../../signaling/hub.ts";
import type { Cancel, Socket } from "../../base/ports.ts";
import type { TextStore } from "../../platform/edge/stored-revocations.ts";
import type { Machine } from "./machine.ts";

type HubClock = Pick<Machine, "now" | "after">;

/** What the runtime keeps of a connection. */
interface Held {
  readonly socket: Socket;
  saved: SavedPeer | null;
  /** The present hub's end of it. */
  connection?: Connection;
}

/** A Durable Object's storage, which outlasts evictions and restarts. */
export class MemoryStore extends Map<string, string> implements TextStore {
  put(key: string, value: string): void {
    this.set(key, value);
  }
}

/** A Durable Object's runtime: it holds the sockets, and evicts a hub that has been idle with no timer set. */
export class HibernatingHub {
  /** What Cloudflare bills as requests. */
  readonly received = { connections: 0, messages: 0 };
  evictions = 0;

  readonly #held = new Set<Held>();
  readonly #timers = new Set<Cancel>();
  #hub: Hub;
  #busyAt: number;

  constructor(
    private readonly machine: Machine,
    private readonly evictAfterMs: number,
    private readonly build: (clock: HubClock) => Hub,
  ) {
    this.#busyAt = machine.now();
    this.#hub = this.#build();
  }

  accept(socket: Socket, address?: string): void {
    this.#wake();
    this.received.connections++;
    const held: Held = { socket, saved: null };
    this.#held.add(held);
    socket.onFrame = (frame) => {
      this.#wake();
      this.received.messages++;
      held.connection!.onFrame(frame);
    };
    socket.onClose = (reason) => {
      this.#wake();
      held.connection!.onClose(reason);
    };
    this.#hub.accept(this.#connectionOf(held), address);
  }

  /** An eviction shows only at the next event, so that is when it is done. */
  #wake(): void {
    const wasEvicted = this.#timers.size === 0 && this.machine.now() - this.#busyAt >= this.evictAfterMs;
    this.#busyAt = this.machine.now();
    if (!wasEvicted) return;
    this.evictions++;
    this.#hub = this.#build();
    for (const held of this.#held) this.#hub.restore(this.#connectionOf(held), held.saved!);
  }

  #build(): Hub {
    const { machine } = this;
    return this.build({
      now: () => machine.now(),
      after: (delayMs, task) => {
        const cancel = machine.after(delayMs, () => {
          this.#timers.delete(cancel);
          this.#busyAt = machine.now();
          task();
        });
        this.#timers.add(cancel);
        return () => void (this.#timers.delete(cancel) && cancel());
      },
    });
  }

  #connectionOf(held: Held): Connection {
    const { socket } = held;
    return held.connection = {
      get bufferedBytes() {
        return socket.bufferedBytes;
      },
      send: (frame) => socket.send(frame),
      save: (peer) => held.saved = structuredClone(peer),
      close: () => {
        this.#held.delete(held);
        socket.close();
      },
      onFrame() {},
      onClose() {},
    };
  }
}
