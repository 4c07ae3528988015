import { Topic } from "../../../base/topic.ts";
import type { Peer } from "../../../peer/peer.ts";
import type { Selection } from "../../../registry/model/query.ts";

/** One watch, and the queries that wait on it. */
class SharedWatch {
  readonly changed = new Topic();
  /** Gives the cause, if it failed. */
  readonly ended = new Topic<[unknown?]>();
  readonly ending = new AbortController();
  isSynced = false;

  async follow(peer: Peer, selection: Selection): Promise<void> {
    for await (const { type } of peer.watch(selection, { signal: this.ending.signal })) {
      // `synced` counts too, for what changed between a first reading and the start of the watch.
      this.isSynced ||= type === "synced";
      if (this.isSynced) this.changed.emit();
    }
  }
}

/** However many clients wait on one selection, it is watched once. */
export class SharedWatches {
  readonly #open = new Map<string, SharedWatch>();

  /** Returns the way to stop listening. */
  listen(
    peer: Peer,
    selection: Selection,
    onChange: () => void,
    onEnd: (error?: unknown) => void,
  ): () => void {
    const key = JSON.stringify(selection);
    const watch = this.#open.get(key) ?? this.#start(key, peer, selection);
    const stops = [watch.changed.on(onChange), watch.ended.on(onEnd)];
    if (watch.isSynced) onChange();
    return () => {
      for (const stop of stops) stop();
      if (!watch.changed.hasListeners) this.#close(key, watch);
    };
  }

  #start(key: string, peer: Peer, selection: Selection): SharedWatch {
    const watch = new SharedWatch();
    const end = (error?: unknown): void => {
      this.#close(key, watch);
      watch.ended.emit(error);
    };
    this.#open.set(key, watch);
    watch.follow(peer, selection).then(end, end);
    return watch;
  }

  #close(key: string, watch: SharedWatch): void {
    if (this.#open.get(key) === watch) this.#open.delete(key);
    watch.ending.abort();
  }
}

/** Says when an answer may have changed. However many changes come during one reading, they cost one more. */
export class Changes implements Disposable {
  isOver = false;
  #failure: unknown;
  #changed = Promise.withResolvers<void>();
  readonly #stops: (() => unknown)[];

  constructor(
    peer: Peer,
    watches: SharedWatches,
    selections: readonly Selection[],
    until: number,
    signal: AbortSignal,
  ) {
    const { context: { clock }, overlay: { members } } = peer.core;
    const ending = new AbortController();
    const wake = (): void => this.#changed.resolve();
    const end = (failure?: unknown): void => {
      this.isOver = true;
      this.#failure ??= failure;
      wake();
    };
    this.#stops = [
      () => ending.abort(),
      members.changed.on(wake),
      ...selections.map((selection) => watches.listen(peer, selection, wake, end)),
    ];
    clock.sleep(until - clock.now(), AbortSignal.any([signal, ending.signal])).then(() => end(), () => end());
  }

  /** Rejects if a watch has failed. An unchanged answer would only make the client ask again at once. */
  async next(): Promise<void> {
    await this.#changed.promise;
    if (this.#failure) throw this.#failure;
    if (!this.isOver) this.#changed = Promise.withResolvers();
  }

  [Symbol.dispose](): void {
    for (const stop of this.#stops) stop();
  }
}
