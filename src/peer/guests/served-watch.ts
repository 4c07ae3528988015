import { limitExceeded, unreachable } from "../../base/errors.ts";
import type { Scheduler } from "../../base/scheduler.ts";
import type { Feed, WatchEvent } from "../../registry/query/feed.ts";

const EVENTS_PER_PULL = 256;

/** A guest's watch at its gateway. */
export class ServedWatch {
  /** The event that the last pull asked the feed for, and did not wait for. */
  #next: Promise<IteratorResult<WatchEvent>> | null = null;
  #isPulling = false;

  constructor(private readonly feed: Feed, private readonly clock: Scheduler, onEnd: () => void) {
    feed.ended.on(onEnd);
  }

  /** Waits for one event, and adds those that are there already. */
  pull(): Promise<WatchEvent[]> {
    if (this.#isPulling) throw limitExceeded("a watch is limited to one pull at a time");
    this.#isPulling = true;
    return this.#gather().finally(() => this.#isPulling = false);
  }

  end(): void {
    this.feed.end();
  }

  async #gather(): Promise<WatchEvent[]> {
    const events: WatchEvent[] = [];
    let turnEnded: Promise<null> | undefined;
    while (events.length < EVENTS_PER_PULL) {
      this.#next ??= this.feed.next();
      const result = await (turnEnded ? Promise.race([this.#next, turnEnded]) : this.#next);
      if (result === null) break;
      if (result.done) throw unreachable("the watch has ended");
      this.#next = null;
      events.push(result.value);
      turnEnded ??= new Promise((resolve) => this.clock.soon(() => resolve(null)));
    }
    return events;
  }
}
