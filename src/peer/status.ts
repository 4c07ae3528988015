import { Topic } from "../base/topic.ts";
import { isolated } from "../base/uncaught.ts";

export interface PeerStatus {
  readonly id: string;
  readonly kind: string;
  /** It has joined, and can vouch for all that it is home to. */
  readonly ready: boolean;
  /** Live members, itself included. */
  readonly peers: number;
  /** Those hosted here. */
  readonly nodes: number;
  /** Members lately lost without a goodbye. */
  readonly unreachable: number;
  /** A guest's is its gateway's, and null while it has none. */
  readonly zone: string | null;
  /** Whether it is connected to a signaling server. */
  readonly signaling: boolean;
  /** Present while its token has expired or been revoked, and says which. */
  readonly lapsed?: string;
}

/** A value to read or subscribe to. `get` returns the same object until a field changes, as React and Svelte expect. */
export class StatusCell<Status extends object> {
  readonly #read: () => Status;
  readonly #changed = new Topic<[Status]>();
  #latest: Status;
  #announced: Status;

  constructor(read: () => Status) {
    this.#read = read;
    this.#latest = this.#announced = read();
  }

  readonly get = (): Status => {
    const now = this.#read();
    if (JSON.stringify(now) !== JSON.stringify(this.#latest)) this.#latest = now;
    return this.#latest;
  };

  /** Calls the listener now and after each change. Returns the way to stop. */
  readonly subscribe = (listener: (status: Status) => void): () => void => {
    this.refresh();
    const tell = isolated(listener);
    tell(this.#announced = this.get());
    return this.#changed.on(tell);
  };

  refresh(): void {
    if (this.#changed.hasListeners && this.get() !== this.#announced) {
      this.#changed.emit(this.#announced = this.#latest);
    }
  }
}
