import { type HeldRecord, identityOf, type RecordRef, sameContent } from "../../../actors/record.ts";
import { EVERYTHING, type KeyRange } from "../../base/ranges.ts";
import { Topic } from "../../base/topic.ts";
import { IN_KEY_ORDER } from "../../overlay/placement.ts";
import { inOrder, type ServiceRecord } from "../model/query.ts";
import { Ledger } from "../table/ledger.ts";

export type WatchEvent =
  | { readonly type: "put" | "delete"; readonly record: ServiceRecord }
  /** `synced`: the puts so far are the whole answer. `resync`: forget everything, since it is about to be said again. */
  | { readonly type: "synced" | "resync"; readonly record?: undefined };

/** A reader that is this far behind, beyond the size of the answer itself, starts again instead. */
const MAX_BACKLOG = 10_000;

/** A watcher's view, and the events that lead its reader there. Only real differences become events. */
export class Feed implements AsyncIterableIterator<WatchEvent> {
  readonly ended = new Topic();
  isSynced = false;

  readonly #view = new Ledger(IN_KEY_ORDER);
  #size = 0;
  #queue: WatchEvent[] = [];
  #read = 0;
  #end: { readonly error?: unknown } | null = null;
  #wakers: (() => void)[] = [];

  /** `start` is called when it is first read. */
  constructor(private readonly show: (record: HeldRecord) => ServiceRecord, private start?: () => void) {}

  get isEnded(): boolean {
    return this.#end !== null;
  }

  /** The part of the view that is under these keys. */
  within(keys: KeyRange): HeldRecord[] {
    return this.#view.within([keys]);
  }

  /** Undefined removes the record. */
  set(ref: RecordRef, record: HeldRecord | undefined): void {
    const before = this.#view.get(ref);
    this.#view.set(ref, record);
    this.#size += Number(record !== undefined) - Number(before !== undefined);
    if (!this.isSynced || sameContent(before, record)) return;
    this.#push({ type: record ? "put" : "delete", record: this.show(record ?? before!) });
  }

  /** Replaces a part of the view. */
  replace(part: readonly HeldRecord[], records: readonly HeldRecord[]): void {
    const kept = new Set(records.map(identityOf));
    for (const record of part) if (!kept.has(identityOf(record))) this.set(record, undefined);
    for (const record of records) this.set(record, record);
  }

  /** The view is now the whole answer. Until then the reader is told nothing. */
  sync(): void {
    if (this.isSynced) return;
    this.isSynced = true;
    this.#startOver([]);
  }

  /** With an error, the reader's loop throws it. */
  end(error?: unknown): void {
    if (this.#end) return;
    this.#end = { error };
    this.ended.emit();
    this.#wake();
  }

  async next(): Promise<IteratorResult<WatchEvent, undefined>> {
    this.start?.();
    this.start = undefined;
    while (!this.#end && this.#read === this.#queue.length) {
      await new Promise<void>((wake) => this.#wakers.push(wake));
    }
    if (this.#end?.error) throw this.#end.error;
    if (this.#end) return { done: true, value: undefined };
    const value = this.#queue[this.#read++];
    if (2 * this.#read >= this.#queue.length) [this.#queue, this.#read] = [this.#queue.slice(this.#read), 0];
    return { done: false, value };
  }

  return(): Promise<IteratorResult<WatchEvent, undefined>> {
    this.end();
    return Promise.resolve({ done: true, value: undefined });
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  #push(event: WatchEvent): void {
    if (this.#queue.push(event) - this.#read > this.#size + MAX_BACKLOG) {
      this.#startOver([{ type: "resync" }]);
    } else this.#wake();
  }

  #startOver(first: readonly WatchEvent[]): void {
    const puts = inOrder(this.within(EVERYTHING)).map((record) => ({
      type: "put" as const,
      record: this.show(record),
    }));
    [this.#queue, this.#read] = [[...first, ...puts, { type: "synced" }], 0];
    this.#wake();
  }

  #wake(): void {
    for (const wake of this.#wakers.splice(0)) wake();
  }
}
