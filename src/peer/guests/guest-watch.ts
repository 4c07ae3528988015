import type { PeerId } from "../../../actors/address.ts";
import { keyOf } from "../../../actors/labels.ts";
import { identityOf } from "../../../actors/record.ts";
import type { PeerContext } from "../../base/context.ts";
import { CoppiceError } from "../../base/errors.ts";
import { Deadline, isTransient } from "../../base/retry.ts";
import { abortable } from "../../base/scheduler.ts";
import { Topic } from "../../base/topic.ts";
import type { OpenWatch } from "../core.ts";
import { silenceBorneMs } from "../../registry/owner/attached-guests.ts";
import type { WatchEvent } from "../../registry/query/feed.ts";
import type { Selection, ServiceRecord } from "../../registry/model/query.ts";
import type { Messenger } from "../../transport/messenger.ts";
import type { Attachment } from "./attachment.ts";
import { PULL, UNWATCH, WATCH } from "./protocol.ts";

/** A pull waits for the next change. It is the attachment that notices a dead gateway, not this. */
const PULL_MS = 24 * 3_600_000;

/** A watch that outlives its gateway: the next one's answer is compared with the last, and only differences show. */
export class GuestWatch implements OpenWatch {
  readonly ended = new Topic();

  readonly #context: PeerContext;
  readonly #attachment: Attachment;
  /** Gives those of the records that are their owners', as the reader is to see them. */
  readonly #genuine: (records: ServiceRecord[]) => Promise<ServiceRecord[]>;
  readonly #ending = new AbortController();
  readonly #events: AsyncGenerator<WatchEvent, void>;
  /** What the reader has been told. Null before `synced`. */
  #view: Map<string, ServiceRecord> | null = null;
  #gateway: PeerId | null = null;

  constructor(
    context: PeerContext,
    messenger: Messenger,
    attachment: Attachment,
    watch: number,
    query: Selection,
    genuine: (records: ServiceRecord[]) => Promise<ServiceRecord[]>,
  ) {
    this.#genuine = genuine;
    this.#context = context;
    this.#attachment = attachment;
    this.#events = this.#follow(watch, query);
    this.ended.on(() => {
      if (this.#gateway && this.#gateway === attachment.gateway) {
        messenger.send(this.#gateway, UNWATCH, watch);
      }
    });
  }

  async next(): Promise<IteratorResult<WatchEvent, undefined>> {
    const { signal } = this.#ending;
    try {
      if (!signal.aborted) return await abortable(this.#events.next(), signal) as IteratorResult<WatchEvent>;
    } catch (error) {
      const wasEnded = signal.aborted;
      this.end();
      if (!wasEnded) throw error;
    }
    return { done: true, value: undefined };
  }

  return(): Promise<IteratorResult<WatchEvent, undefined>> {
    this.end();
    return this.next();
  }

  end(): void {
    if (this.#ending.signal.aborted) return;
    this.#ending.abort();
    this.ended.emit();
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  async *#follow(watch: number, query: Selection): AsyncGenerator<WatchEvent, void> {
    const { clock, periodMs } = this.#context;
    const { signal } = this.#ending;
    while (true) {
      try {
        const gateway = this.#gateway = await this.#attachment.ready(new Deadline(this.#context, { signal }));
        await this.#attachment.callAt(gateway, WATCH, { watch, query }, silenceBorneMs(periodMs));
        yield* this.#readFrom(gateway, watch);
      } catch (error) {
        // A watch that has begun waits for a host to come back.
        const isHostless = error instanceof CoppiceError && error.code === "no_host";
        if (!isTransient(error) && !(isHostless && this.#view)) throw error;
        await clock.sleep(Math.min(periodMs, 1000) / (isHostless ? 1 : 10), signal);
      }
    }
  }

  async *#readFrom(gateway: PeerId, watch: number): AsyncGenerator<WatchEvent, void> {
    let answer: Map<string, ServiceRecord> | null = new Map();
    while (gateway === this.#attachment.gateway) {
      for (const { type, record: given } of await this.#attachment.callAt(gateway, PULL, watch, PULL_MS)) {
        const record = given && (type === "put" ? (await this.#genuine([given]))[0] : withoutProof(given));
        if (type === "resync") answer = new Map();
        else if (type === "synced" && answer) {
          yield* this.#replace(answer);
          answer = null;
        } else if (record) {
          const identity = identityOf({ ...record, key: keyOf(record.name) });
          const view = answer ?? this.#view!;
          if (type === "put") view.set(identity, record);
          else view.delete(identity);
          if (!answer) yield { type, record: structuredClone(record) } as WatchEvent;
        }
      }
    }
  }

  *#replace(answer: Map<string, ServiceRecord>): Generator<WatchEvent> {
    const before = this.#view;
    this.#view = answer;
    for (const [identity, record] of before ?? []) {
      if (!answer.has(identity)) yield { type: "delete", record };
    }
    for (const [identity, record] of answer) {
      if (JSON.stringify(before?.get(identity)) === JSON.stringify(record)) continue;
      yield { type: "put", record: structuredClone(record) };
    }
    if (!before) yield { type: "synced" };
  }
}

export function withoutProof({ proof: _, ...record }: ServiceRecord): ServiceRecord {
  return record;
}
