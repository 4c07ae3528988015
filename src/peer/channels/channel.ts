import { decode } from "../../../signaling/protocol.ts";
import {
  badInput,
  CoppiceError,
  type ErrorCode,
  limitExceeded,
  messageOf,
  timedOut,
} from "../../base/errors.ts";
import "../../base/dispose-symbols.ts";
import type { WaitOptions } from "../../base/retry.ts";
import { abortedError, type Scheduler } from "../../base/scheduler.ts";
import { Topic } from "../../base/topic.ts";
import { isolated } from "../../base/uncaught.ts";
import { encodeMessage } from "./messages.ts";
import { CHANNEL_LIMITS, type Leg, type Step } from "./protocol.ts";

export interface ChannelClosed {
  /** Null if either end closed it. Then everything that the other end sent before has arrived. */
  readonly error: CoppiceError | null;
}

interface Outgoing {
  readonly data: Uint8Array;
  settle(error?: CoppiceError): void;
}

/** What one peer has sent on all its open channels, and nobody has read. */
export interface Backlog {
  bytes: number;
}

const { messageBytes, windowBytes, queuedBytes } = CHANNEL_LIMITS;
/** What a message counts for beyond its bytes, so that tiny ones fill the window too. */
const OVERHEAD_BYTES = 64;
/** A sender that closes lets go of its whole queue. One that sends more than that is ignoring the window. */
const MAX_UNREAD_BYTES = windowBytes + queuedBytes + 2 * messageBytes;

/**
 * Ordered messages between two peers: text, bytes or plain data. What could not arrive as it was sent is refused.
 *
 * @example
 * await channel.send({ say: "hello" });
 * for await (const message of channel) console.log(message);
 */
export class Channel<Message = unknown> implements AsyncIterable<Message>, Disposable {
  /** Never rejects. */
  readonly closed: Promise<ChannelClosed>;

  readonly #leg: Leg;
  readonly #clock: Scheduler;
  readonly #messages = new Topic<[Message]>();
  readonly #outgoing = new Set<Outgoing>();
  #outgoingBytes = 0;
  #credit: number = windowBytes;
  /** As bytes, since a message can take up fifty times as much once it is decoded. */
  readonly #unread: Uint8Array[] = [];
  readonly #backlog: Backlog;
  #unreadBytes = 0;
  #readBytes = 0;
  #readers: (() => void)[] = [];
  #end: ChannelClosed | null = null;
  #announceEnd!: (end: ChannelClosed) => void;

  /** `peer` is the id of the other end. */
  constructor(readonly peer: string, leg: Leg, clock: Scheduler, backlog: Backlog) {
    this.#backlog = backlog;
    this.#leg = leg;
    this.#clock = clock;
    this.closed = new Promise((resolve) => this.#announceEnd = resolve);
    leg.onStep = (step) => this.#receive(step);
  }

  /** Resolves once the message is on its way. That waits while the other end is behind with its reading. */
  send(message: Message, { signal, timeoutMs }: WaitOptions = {}): Promise<void> {
    let data: Uint8Array;
    try {
      data = this.#encode(message);
    } catch (error) {
      return Promise.reject(error);
    }
    const sent = new Promise<void>((resolve, reject) => {
      if (this.#end) throw this.#end.error ?? closedChannel();
      if (signal?.aborted) throw abortedError(signal);
      const settle = (error?: CoppiceError): void => {
        this.#outgoing.delete(outgoing);
        this.#outgoingBytes -= costOf(data);
        signal?.removeEventListener("abort", abort);
        cancel?.();
        if (error) reject(error);
        else resolve();
      };
      const abort = (): void => settle(abortedError(signal!));
      const expire = (): void => settle(timedOut("the channel's other end is not reading"));
      const cancel = timeoutMs === undefined ? null : this.#clock.after(timeoutMs, expire);
      const outgoing = { data, settle };
      signal?.addEventListener("abort", abort);
      this.#outgoing.add(outgoing);
      this.#outgoingBytes += costOf(data);
      this.#transmit();
    });
    // The other end can close at any moment, which must not crash a program that did not wait for its `send`.
    sent.catch(() => {});
    return sent;
  }

  /** Messages that came earlier are kept for the first listener. Returns the way to stop listening. */
  on(event: "message", listener: (message: Message) => void): () => void;
  on(event: "close", listener: (closed: ChannelClosed) => void): () => void;
  on(event: "message" | "close", listener: (value: never) => void): () => void {
    if (event === "message") {
      queueMicrotask(() => this.#deliver());
      return this.#messages.on(isolated(listener as (message: Message) => void));
    }
    if (event !== "close") {
      throw badInput('a channel has the events "message" and "close"');
    }
    let listening = true;
    // A step later than `closed` itself, so that it follows the messages that were kept.
    this.closed.then((closed) => queueMicrotask(() => listening && listener(closed as never)));
    return () => listening = false;
  }

  /** Ends when the channel is closed, and throws if it broke. Leaving the loop early leaves the channel open. */
  async *[Symbol.asyncIterator](): AsyncGenerator<Message, void> {
    while (this.#unread.length > 0 || !this.#end) {
      if (this.#unread.length > 0) yield this.#read();
      else await new Promise<void>((wake) => this.#readers.push(wake));
    }
    if (this.#end.error) throw this.#end.error;
  }

  /** What was already passed to `send` goes first. */
  close(): void {
    if (this.#end) return;
    this.#credit = Infinity;
    this.#transmit();
    this.#leg.send({ op: "close", error: null });
    this.#finish(null);
  }

  [Symbol.dispose](): void {
    this.close();
  }

  #encode(message: Message): Uint8Array {
    const data = encodeMessage(message);
    if (this.#outgoingBytes <= queuedBytes) return data;
    throw limitExceeded("8 MiB wait to be sent on this channel; await each send");
  }

  #transmit(): void {
    for (const { data, settle } of this.#outgoing) {
      if (this.#credit <= 0) return;
      this.#credit -= costOf(data);
      this.#leg.send({ op: "data", data });
      settle();
    }
  }

  #receive(step: Step): void {
    if (step.op === "data") this.#accept(step.data);
    else if (step.op === "close") {
      this.#finish(step.error && new CoppiceError(step.error.code as ErrorCode, step.error.message));
    } else if (step.op === "credit") {
      this.#credit += step.bytes;
      this.#transmit();
    }
  }

  #accept(data: Uint8Array): void {
    const cost = costOf(data);
    if (this.#backlog.bytes + cost > CHANNEL_LIMITS.unreadBytes) {
      return this.#break("limit_exceeded", "the channels from one peer are limited to 64 MiB unread");
    }
    try {
      if (this.#unreadBytes + cost > MAX_UNREAD_BYTES) throw new Error("more was sent than was allowed");
      // Only to see that it can be: reading must not fail.
      decode(data, Infinity);
    } catch (cause) {
      return this.#break("bad_input", `malformed message on a channel: ${messageOf(cause)}`);
    }
    this.#unread.push(new Uint8Array(data));
    this.#unreadBytes += cost;
    this.#backlog.bytes += cost;
    this.#deliver();
  }

  #break(code: ErrorCode, message: string): void {
    this.#leg.send({ op: "close", error: { code, message } });
    this.#finish(new CoppiceError(code, message));
  }

  #deliver(): void {
    while (this.#messages.hasListeners && this.#unread.length > 0) {
      const message = this.#read();
      // On its own, so that a listener never runs in the middle of the peer's work.
      queueMicrotask(() => this.#messages.emit(message));
    }
    for (const wake of this.#readers.splice(0)) wake();
  }

  #read(): Message {
    const data = this.#unread.shift()!;
    const cost = costOf(data);
    if (!this.#end) this.#backlog.bytes -= cost;
    this.#unreadBytes -= cost;
    this.#readBytes += cost;
    if (this.#readBytes >= windowBytes / 4) {
      this.#leg.send({ op: "credit", bytes: this.#readBytes });
      this.#readBytes = 0;
    }
    return decode(data, Infinity) as Message;
  }

  #finish(error: CoppiceError | null): void {
    if (this.#end) return;
    this.#end = { error };
    this.#backlog.bytes -= this.#unreadBytes;
    for (const { settle } of this.#outgoing) settle(error ?? closedChannel());
    this.#deliver();
    this.#announceEnd(this.#end);
  }
}

function costOf(data: Uint8Array): number {
  return data.length + OVERHEAD_BYTES;
}

function closedChannel(): CoppiceError {
  return new CoppiceError("closed", "the channel is closed");
}
